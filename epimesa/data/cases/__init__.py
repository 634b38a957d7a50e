"""Reads case counts from the files that people really have."""

from epimesa.data.cases.reader import read_cases
from epimesa.data.cases.spans import shifted, with_spans

__all__ = ["read_cases", "shifted", "with_spans"]
