"""Finds a matrix, and its labels if it has any, in a file."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from epimesa.data.contacts.bands import are_ages, parse_band
from epimesa.data.tables import Table, numerals
from epimesa.data.tables.cells import Row, filled, is_missing, listed, shown
from epimesa.data.tables.layout import describe_skipped, find_layout
from epimesa.data.tables.rows import keep_rows
from epimesa.data.tables.sources import read_content
from epimesa.data.tables.table import cell_frame, file_rows
from epimesa.data.tables.workbook import ZIP_SIGNATURE, sheets_with_tables
from epimesa.support.errors import EpimesaError
from epimesa.support.hints import option

_COUNTER = re.compile(r"(?:[XV]|\[?,?|\.\.\.)(\d+)(?:\.0*)?,?\]?")  # 1, X1, V1, [,1]
_TOTAL = re.compile(r"totals?|sum|all", re.IGNORECASE)
_CONTACTED = re.compile(r"co?n?tactee|contact(ed|[ ._]age)|^to$|cnt|^(age[ ._])?contact$", re.IGNORECASE)


def read_matrix(
    source: Any,
    sheet: str | None,
    where: Mapping[str, object] | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The numbers, with a RangeIndex on a side that has no labels, and notes on how they were read."""
    content = read_content(source)
    rows, form, delimiter = file_rows(content, sheet, encoding, delimiter)
    is_workbook = isinstance(content, bytes) and content.startswith(ZIP_SIGNATURE)
    if is_workbook and sheet is None and len(sheets := sheets_with_tables(content)) > 1:  # type: ignore[arg-type]
        raise EpimesaError(
            f"several sheets hold a table: {listed(map(shown, sheets))}. "
            f"Choose one, as with {option('sheet', sheets[0])}."
        )
    if not any(numerals.is_number(cell) for row in rows for cell in row.cells):
        raise EpimesaError("there are no numbers in it. Check the file.")
    notes = [f"Read as {form}."]
    if pairs := _table_of_pairs(rows, delimiter, decimal):
        return _from_pairs(*pairs, where, notes), notes
    if where is not None:
        raise EpimesaError(f"this is one matrix, with no rows to choose. Leave {option('where')} out.")
    return _from_grid(_without_margins(rows), delimiter, decimal, notes), notes


def _without_margins(rows: list[Row]) -> list[Row]:
    """The rows, cut to the columns that those with numbers use."""
    counts = [sum(map(numerals.is_number, row.cells)) for row in rows]
    body = [row for row, count in zip(rows, counts, strict=True) if 2 * count > max(counts)]
    used = [place for row in body for place, cell in enumerate(row.cells) if cell]
    first, end = min(used), max(used) + 1
    return [Row(line, (cells + [""] * (end - len(cells)))[first:]) for line, cells in rows]


def _from_grid(rows: list[Row], delimiter: str | None, decimal: str | None, notes: list[str]) -> pd.DataFrame:
    counts = [sum(map(numerals.is_number, row.cells)) for row in rows]
    places = [place for place, count in enumerate(counts) if 2 * count > max(counts)]
    body = rows[places[0] : places[-1] + 1]
    width = max(place for row in body for place, cell in enumerate(row.cells) if cell) + 1
    while width > 2 and not any(numerals.is_number(row.cells[width - 1]) for row in body):  # remarks
        width -= 1
    has_top, has_side = _label_sides([row.cells[:width] for row in body])
    above = rows[places[0] - 1] if places[0] else None
    top = body.pop(0) if has_top else above if above and filled(above.cells) >= width - has_side else None
    if skipped := [row for row in rows[: places[0]] + rows[places[-1] + 1 :] if row is not top]:
        notes.append(describe_skipped(skipped))
    marks = numerals.proven_marks(cell for row in body for cell in row.cells[has_side:])
    # Nobody has a thousand contacts, so 1,234 is a little over one, unless commas part the cells.
    has_commas = delimiter != "," and any("," in cell for row in body for cell in row.cells[has_side:])
    decimal = decimal or next(iter(marks), "," if has_commas else ".")
    values = [[_number(row, place, decimal) for place in range(has_side, width)] for row in body]
    names = [cell for cell in top.cells[:width] if cell][has_side - width :] if top else []
    sides = [row.cells[0] for row in body if has_side]
    if sides and _TOTAL.fullmatch(sides[-1]):
        sides, values = sides[:-1], values[:-1]
    if names and _TOTAL.fullmatch(names[-1]):
        names, values = names[:-1], [row[:-1] for row in values]
    return pd.DataFrame(values, _labels(sides), _labels(names))


def _label_sides(cells: list[list[str]]) -> tuple[bool, bool]:
    """Whether the first row, and the first column, of a block of mostly numbers are labels."""
    first_row, first_column = cells[0], [row[0] for row in cells]
    has_corner = not first_row[0] or (not numerals.is_number(first_row[0]) and len(cells) == len(first_row))
    if has_corner and _are_numbered(first_row[1:]):
        return True, True
    worded = sum(not numerals.is_number(cell) and not is_missing(cell) for cell in first_column)
    if 2 * worded > len(cells) or (len(first_row) == len(cells) + 1 and _are_numbered(first_column)):
        return False, True
    return len(cells) == len(first_row) + 1 and _are_numbered(first_row), False


def _are_numbered(cells: list[str]) -> bool:
    """Whether the cells are like 1, 2, 3, or lower limits like 0, 5, 10."""
    lows = [band.low for band in map(parse_band, cells) if band]
    is_rising = len(lows) == len(cells) > 1 and all(a < b for a, b in itertools.pairwise(lows))
    return is_rising and (lows[0] == 0 or lows == list(range(1, len(lows) + 1)))


def _labels(cells: list[str]) -> list[str] | None:
    """None for the numbers that programs write where there are no labels."""
    numbers = [int(found[1]) for cell in cells if (found := _COUNTER.fullmatch(cell))]
    return None if numbers in (list(range(len(cells))), list(range(1, len(cells) + 1))) else cells


def _number(row: Row, place: int, decimal: str) -> float:
    cell = row.cells[place]
    number = numerals.parse_number(cell, decimal)
    if number is None:
        problem = f"{shown(cell)} is not a number" if cell else "the cell is empty"
        raise EpimesaError(
            f"line {row.line}, column {place + 1}: {problem}. Give every entry, with 0 for no contacts."
        )
    return number


def _table_of_pairs(
    rows: list[Row], delimiter: str | None, decimal: str | None
) -> tuple[Table, str, str] | None:
    """A table with a row for each pair of groups, and its two columns of groups, if that is what this is."""
    if len(rows) < max(5, len(rows[len(rows) // 2].cells) + 2):
        return None
    layout = find_layout(rows, None)
    table = Table("the table", cell_frame(layout), layout.has_header, delimiter, decimal)
    groups = {name: set(table.cells[name]) for name in table.columns}
    for first, second in itertools.combinations(table.columns, 2):
        is_labels = table.share_of_numbers(first) < 1 or are_ages(groups[first])
        if is_labels and groups[first] == groups[second] and 4 <= len(groups[first]) ** 2 <= len(rows):
            is_turned = _CONTACTED.search(first) and not _CONTACTED.search(second)
            return (table, second, first) if is_turned else (table, first, second)
    return None


def _from_pairs(
    table: Table, exposed: str, contacted: str, where: Mapping[str, object] | None, notes: list[str]
) -> pd.DataFrame:
    if where is not None:
        keep_rows(table, where)
    others = [name for name in table.columns if name not in (exposed, contacted, "column 1")]
    pairs = table.cells[[exposed, contacted]]
    if pairs.duplicated().any():
        varying = [n for n in others if table.share_of_numbers(n) < 0.5 and table.cells[n].nunique() > 1]
        example = option("where", {name: table.cells[name].iloc[0] for name in varying} or ...)
        raise EpimesaError(
            f"line {pairs.duplicated().idxmax()} repeats a pair. Choose one matrix with {example}."
        )
    numeric = [n for n in others if table.share_of_numbers(n) > 0.5 and n not in map(table.find, where or ())]
    if len(numeric) != 1:
        raise EpimesaError(
            f"the pairs need one column of contacts, but have {listed(map(shown, numeric)) or 'none'}."
        )
    values = table.numbers(numeric[0]).set_axis(pd.MultiIndex.from_frame(pairs))
    order = list(pairs[exposed].unique())
    notes += [*table.notes, f"Rows are {shown(exposed)}, and columns are {shown(contacted)}."]
    labels = _labels(order)
    return pd.DataFrame(values.unstack().reindex(index=order, columns=order).to_numpy(), labels, labels)
