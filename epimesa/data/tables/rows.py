"""Choosing rows by their labels, as `where=` does."""

from collections.abc import Mapping

from epimesa.data.tables.cells import as_text, counted, listed, shown, unaccented
from epimesa.data.tables.table import Table, one_or_many
from epimesa.support.errors import EpimesaError, unknown


def keep_rows(table: Table, where: Mapping[str, object]) -> None:
    """Keep the rows that have, in each named column, its value or one of its list of values."""
    if not isinstance(where, Mapping):
        raise EpimesaError(f"where is {where!r}; give columns and values, such as {{'region': 'North'}}.")
    for name, wanted in where.items():
        cells, values = table.labels(table.find(name)), one_or_many(wanted)
        if not values:
            raise EpimesaError(f"where has no value for {name!r}; give one, or a list of them.")
        spellings: dict[str, list[str]] = {}
        for cell in cells.unique():
            spellings.setdefault(unaccented(cell), []).append(cell)
        chosen = []
        for value in values:
            if unaccented(as_text(value)) not in spellings:
                raise unknown("value", value, cells.unique(), f"in column {name!r} of {table.name}")
            chosen += spellings[unaccented(as_text(value))]
        table.cells = table.cells[cells.isin(chosen)]
        which = " or ".join(map(shown, values)) if len(values) < 4 else f"one of {listed(map(shown, values))}"
        table.note(f"Kept the {counted(len(table.cells), 'row')} where {shown(name)} is {which}.")
