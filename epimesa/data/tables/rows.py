"""Choosing rows by their labels, as `where=` does."""

from collections.abc import Iterable, Mapping

from epimesa.data.tables.cells import as_text, counted, listed, shown, unaccented
from epimesa.data.tables.table import Table, one_or_many
from epimesa.support.errors import EpimesaError, unknown
from epimesa.support.hints import option


def parse_where(texts: Iterable[str]) -> dict[str, object]:
    """`where` from texts like "region=North". A column that comes again gets a list."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise EpimesaError(
                f"{shown(text)} is not column=value; give {option('where', {'region': 'North'})}."
            )
        found.setdefault(name, []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in found.items()}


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
                error = unknown("value", value, cells.unique(), f"in column {name!r} of {table.name}")
                parts = [part.strip() for part in str(value).split(",")]
                if all(unaccented(part) in spellings for part in parts):
                    error = EpimesaError(f"{error} For several, give {option('where', {name: parts})}.")
                raise error
            chosen += spellings[unaccented(as_text(value))]
        table.cells = table.cells[cells.isin(chosen)]
        which = " or ".join(map(shown, values)) if len(values) < 4 else f"one of {listed(map(shown, values))}"
        table.note(f"Kept the {counted(len(table.cells), 'row')} where {shown(name)} is {which}.")
