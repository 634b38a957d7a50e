"""Reads tables as people really have them. Case files and city tables both come through here."""

from epimesa.data.tables.sources import Source
from epimesa.data.tables.table import Table, find_column, read_table

__all__ = ["Source", "Table", "find_column", "read_table"]
