"""`read_ages`: how many people there are of each age."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.data.contacts.bands import Band, are_ages, left_out, membership, parse_band, parse_bands
from epimesa.data.tables import Table, read_table
from epimesa.data.tables.cells import listed, shown, words
from epimesa.data.tables.rows import keep_rows
from epimesa.data.tables.sources import source_name
from epimesa.data.tables.table import errors_naming
from epimesa.support.errors import EpimesaError
from epimesa.support.hints import option

_AGE = re.compile(r"\bages?(gr\w*|band)?\b|\balter|\bedad|\bidade|\beta\b|\bband\b")
_SIZE = re.compile(r"^pop|total|\b(size|value|count|people|persons|both|all|share|households)\b")
_SEXES = re.compile(r"\b(m|f|males?|females?|men|women)\b")
_TOTAL = re.compile(r"(all|total)\b.*", re.IGNORECASE)
_MOST_NUMBERED_GROUPS = 30


def read_ages(
    source: Any,
    *,
    bands: Iterable[object] | None = None,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read a table of people by age, in single years or in bands.

    Args:
        source: A path, an open file, a DataFrame, a Series or a mapping from ages to numbers.
        bands: The bands to add the people up in: lower limits such as ``[0, 20, 65]``, or labels such as
            a contact matrix's index. By default the table's own.
        column: The column of people. By default the only one, the total, or men and women added up.
        where: Keep only the rows with these values, such as ``{"country": "Peru"}``. Rows that a list of
            values chooses are added up.
        sheet: The name of a workbook's sheet.
        decimal: The decimal mark, "." or ",".
        delimiter: The character between cells.
        encoding: The text encoding.

    Returns:
        A Series named "size", indexed by labels like "0-4" and "75+". ``attrs["account"]`` says how it was read.

    Example:
        >>> read_ages({"0-9": 12, "10-19": 11, "20-64": 58, "65+": 19}, bands=[0, 20]).to_dict()
        {'0-19': 23, '20+': 77}
    """
    formats = {"sheet": sheet, "decimal": decimal, "delimiter": delimiter, "encoding": encoding}
    sizes = read_sizes(source, "ages", _AGE, column, where, **formats)
    with errors_naming(sizes.attrs["name"]):
        return in_bands(sizes, None if bands is None else wanted_bands(bands))


def wanted_bands(bands: Iterable[object]) -> list[Band]:
    """The bands that a `bands=` option asks for. The last of some lower limits has no end."""
    if isinstance(bands, str) or not isinstance(bands, Iterable) or not (labels := list(bands)):
        raise EpimesaError(f"bands is {bands!r}; give lower limits such as [0, 20, 65], or labels.")
    found = parse_bands(labels, "the bands asked for")
    if any(isinstance(label, str) for label in labels):
        return found
    lows = sorted(band.low for band in found)
    return [Band(low, high) for low, high in zip(lows, [*lows[1:], np.inf], strict=True)]


def is_numbered(sizes: pd.Series) -> bool:
    """Whether a file's rows are only numbered 0, 1, 2 and so on, too few to be everyone's years."""
    if sizes.attrs["is_labelled"] or len(sizes) > _MOST_NUMBERED_GROUPS:
        return False
    lows = [band.low for band in map(parse_band, sizes.index) if band and band.high == band.low + 1]
    return lows in (list(range(len(sizes))), list(range(1, len(sizes) + 1)))


def in_bands(sizes: pd.Series, bands: list[Band] | None) -> pd.Series:
    """The sizes that `read_sizes` gives, added up in these bands or else sorted in their own."""
    notes = [sizes.attrs["account"]]
    if not is_numbered(sizes):
        own = parse_bands(sizes.index, "the ages")
    elif bands is not None and len(bands) == len(sizes):
        own = bands
    else:
        raise EpimesaError(
            f"the {len(sizes)} rows are only numbered, which does not say what ages they stand for. Name the "
            f"bands, as with {option('bands', list(range(0, 5 * len(sizes), 5)))} in read_ages."
        )
    bands = bands or sorted(own)
    holds = membership(own, bands, "the age table")
    if outside := left_out(own, holds):
        notes.append(f"Left out, as they are in no band: the ages {listed(outside)}.")
    found = pd.Series(holds @ sizes.to_numpy(), pd.Index(map(str, bands), name="age"), name="size")
    found = found.astype("int64") if ((found % 1 == 0) & (found < 2**53)).all() else found
    found.attrs["account"] = "\n".join(notes)
    return found


def read_sizes(
    source: Any,
    what: str,
    label_name: re.Pattern[str] = _AGE,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    **formats: Any,
) -> pd.Series:
    """Numbers of zero or more by label, as they are written. `label_name` matches the labels' column."""
    if isinstance(source, pd.DataFrame) and source.shape[1] == 1 and column is None and where is None:
        source = source.iloc[:, 0]
    if isinstance(source, Mapping | pd.Series | list | tuple | np.ndarray):
        if column is not None or where is not None:
            raise EpimesaError(f"{what} has no columns to choose by; leave column= and where= out.")
        try:
            sizes = pd.Series(dict(source) if isinstance(source, Mapping) else source).astype(float)
        except (TypeError, ValueError) as error:
            raise EpimesaError(f"{what} must give a number for each label ({error}).") from None
        has_labels = isinstance(source, Mapping) or not isinstance(sizes.index, pd.RangeIndex)
        sizes.attrs = {"name": what, "account": f"Read {what} as given.", "is_labelled": has_labels}
    else:
        table = read_table(source, **formats)
        if not table.has_header and any(
            label_name.search(_plain(cell)) for cell in table.cells.iloc[0] if not parse_band(cell)
        ):
            table.take_first_row_as_names()
        _refuse_lost_rows(table)
        if where is not None:
            keep_rows(table, where)
        sizes, label = _sizes_in(table, label_name, column, where or {})
        is_named = label not in table.columns or bool(label_name.search(_plain(label)))
        sizes.attrs = {
            "name": source_name(source),
            "account": "\n".join(table.notes),
            "is_labelled": is_named,
        }
    if (is_bad := ~(np.isfinite(sizes) & (sizes >= 0))).any():
        raise EpimesaError(
            f"{sizes.attrs['name']} has {sizes[is_bad].iloc[0]:g} for {shown(is_bad.idxmax())}; "
            "give a number, zero or more."
        )
    if not sizes.sum():
        raise EpimesaError(f"{sizes.attrs['name']} has nobody in it; give some number above zero.")
    return sizes


def _refuse_lost_rows(table: Table) -> None:
    """A first or last row whose number is spoilt passes for a header or a footnote."""
    for cells in [table.columns, *(row.cells for row in table.skipped)]:
        if len(cells) == len(table.columns) > 1 and parse_band(cells[0]) and not parse_band(cells[1]):
            raise table.error(
                f"the row of {shown(cells[0])} has {shown(cells[1])}, which is not a number. Correct it."
            )


def _plain(name: str) -> str:
    return " ".join(words(name))


def _sizes_in(
    table: Table, label_name: re.Pattern[str], column: str | None, where: Mapping[str, object]
) -> tuple[pd.Series, str]:
    """The numbers by label, and the name of the labels' column."""
    added = [table.find(name) for name, value in where.items() if isinstance(value, list | tuple | set)]
    across = [name for name in table.columns if parse_band(name)]
    if len(across) > 2 and len(across) > len(table.columns) / 2 and column is None:
        _refuse_repeats(table, added, [])
        return pd.Series({name: table.numbers(name, "counts").sum(skipna=False) for name in across}), ""
    if len(table.columns) == 1:
        return table.numbers(table.columns[0], "counts").reset_index(drop=True), table.columns[0]
    named = [name for name in table.columns if label_name.search(_plain(name)) and name != column]
    fitting = [name for name in named + table.columns if _mostly_ages(table.cells[name])]
    if (
        table.has_header
        and len(fitting) > 1
        and "column 1" in fitting
        and table.share_of_numbers("column 1") == 1
    ):
        fitting = [name for name in fitting if name != "column 1"] if named else fitting
    is_worded = not named and table.share_of_numbers(table.columns[0]) == 0 and len(table.columns) == 2
    label = table.columns[0] if is_worded else (fitting + named + table.columns)[0]
    table.cells = table.cells[[not _TOTAL.fullmatch(cell) for cell in table.cells[label]]]
    _refuse_repeats(table, added, [label])
    columns = [table.find(column)] if column is not None else _size_columns(table, label, label_name, where)
    table.note(f"The numbers are {' plus '.join(map(shown, columns))}, by {shown(label)}.")
    sizes = sum(table.numbers(name, "counts") for name in columns)
    return pd.Series(sizes).groupby(table.labels(label), sort=False).agg(lambda n: n.sum(skipna=False)), label


def _mostly_ages(cells: pd.Series) -> bool:
    distinct = cells.unique()[:200]
    return len(distinct) > 1 and sum(are_ages([cell]) for cell in distinct) > 0.7 * len(distinct)


def _refuse_repeats(table: Table, added: list[str], label: list[str]) -> None:
    keys = table.cells[added + label]
    if len(keys) > 1 and (keys.columns.empty or keys.duplicated().any()):
        rows = table.cells[(keys == keys.iloc[keys.duplicated().argmax() if keys.size else 0]).all(axis=1)]
        varying = [name for name in table.columns if rows[name].nunique() > 1]
        fix = (
            f"Choose with {option('where', {varying[0]: rows[varying[0]].iloc[0]})}"
            if varying
            else "Keep one"
        )
        raise table.error(f"lines {listed(rows.index)} count the same group. {fix}.")


def _size_columns(
    table: Table, label: str, label_name: re.Pattern[str], where: Mapping[str, object]
) -> list[str]:
    taken = [label, "column 1", *map(table.find, where)]
    numeric = [name for name in table.columns if name not in taken and table.share_of_numbers(name) > 0.5]
    sexes = [name for name in numeric if _SEXES.search(_plain(name))]
    totals = [name for name in numeric if name not in sexes and _SIZE.search(_plain(name))]
    unlike_labels = [name for name in totals if not label_name.search(_plain(name))]
    for found, size in ((numeric, 1), (totals, 1), (unlike_labels, 1), (sexes, 2)):
        if len(found) == size:
            return found
    raise table.error(
        f"one column must hold the numbers, but {listed(map(shown, numeric)) or 'none'} could. "
        f"Name it with {option('column')}."
    )
