"""Contact matrices and age tables: reading them, checking them and merging their bands."""

from epimesa.data.contacts.ages import read_ages
from epimesa.data.contacts.bands import Band, parse_band, parse_bands
from epimesa.data.contacts.matrices import asymmetry, checked_matrix, looks_transposed
from epimesa.data.contacts.reader import read_contacts

__all__ = [
    "Band",
    "asymmetry",
    "checked_matrix",
    "looks_transposed",
    "parse_band",
    "parse_bands",
    "read_ages",
    "read_contacts",
]
