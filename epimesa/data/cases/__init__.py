"""Reads case counts from the files that people really have."""

from epimesa.data.cases.reader import read_cases

__all__ = ["read_cases"]
