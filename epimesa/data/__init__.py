"""Reading users' files: tables, case counts, contact matrices and age tables; and making people from them.

It imports only `support`.
"""

from epimesa.data.cases import read_cases
from epimesa.data.contacts import read_ages, read_contacts
from epimesa.data.population import synthetic_population

__all__ = ["read_ages", "read_cases", "read_contacts", "synthetic_population"]
