"""`read_cases`: from a file to a table of counts by time."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.data.cases import names, regions, series, totals, wide
from epimesa.data.cases.line_list import count_cases, describes_people, is_line_list
from epimesa.data.cases.times import TimeReader, Times
from epimesa.data.tables import Source, Table, find_column, read_table
from epimesa.data.tables.cells import as_text, counted, listed, shown
from epimesa.data.tables.rows import keep_rows
from epimesa.data.tables.table import one_or_many
from epimesa.support.errors import LARGEST_COUNT
from epimesa.support.hints import option


def read_cases(
    source: Source,
    *,
    columns: str | Iterable[str] | None = None,
    time: str | None = None,
    start: str | datetime.date | float | None = None,
    since: str | datetime.date | float | None = None,
    until: str | datetime.date | float | None = None,
    where: Mapping[str, object] | None = None,
    add_up: bool | None = None,
    line_list: bool | None = None,
    cumulative: bool | str | Iterable[str] = False,
    missing: object = (),
    date_order: str | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read case counts from a CSV, TSV, space-padded or .xlsx file, as it was downloaded or typed.

    Formats are settled from the file. Where it leaves one open, the error names the option to give.

    Args:
        source: A path, an open file or a DataFrame.
        columns: The columns to keep. By default, all that hold counts.
        time: The column of times. By default a day column, else dates, else year and week.
        start: The date of time 0, or the model time of the first date. By default the first date is 0.
        since: The first date or time to keep. Times then count from the first row that is kept.
        until: The last date or time to keep.
        where: Keep only the rows with these values, such as ``{"region": "North"}``. The regions of a list
            are added up, and so are all the provinces of a country.
        add_up: True adds up all rows of the same time, and False refuses them even if `where` chose them.
        line_list: Whether each row is one case. The result is then one column, "cases".
        cumulative: Running totals to turn into new counts: column names, or True for all that could be.
        missing: More marks for a missing value, such as ``["<5", -99]``.
        date_order: "dmy", "mdy" or "ymd".
        weeks: The calendar of numbered weeks, "mmwr" or "iso".
        decimal: The decimal mark, "." or ",".
        delimiter: The character between cells; " " for any run of spaces.
        encoding: The text encoding, such as "cp1251".
        header: Whether the columns have names.
        sheet: The name of a workbook's sheet.

    Returns:
        A DataFrame indexed by "time", with NaN where a value is missing. ``attrs["account"]`` says in
        plain words how the file was read. ``attrs["start"]`` is the ISO date of time 0, and ``attrs["unit"]``
        the unit of time; either may be None. ``attrs["spans"]`` has, by column and time, the length of time
        that a count covers if it follows a gap in a running total.

    Example:
        >>> import io
        >>> read_cases(io.StringIO("Date;Cases\\n30.03.2020;987\\n31.03.2020;1.234"))["Cases"].to_dict()
        {0.0: 987, 1.0: 1234}
    """
    table = read_table(
        source,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        missing=missing,
    )
    clock = TimeReader(table, start, since, until, date_order, weeks)
    asked = None if columns is None else one_or_many(columns)
    across = [] if time is not None or line_list else wide.columns_of_times(table)
    unfiltered = table.cells
    if where is not None:
        keep_rows(table, where)

    def groups_of(times: pd.Series, time_columns: list[str]) -> pd.Series | None:
        return regions.groups_to_add(table, unfiltered, times, time_columns, where or {}, add_up)

    if across:
        cells, table.cells = table.cells, table.cells.drop(columns=across)
        groups, table.cells = groups_of(pd.Series(0, cells.index), []), cells
        times = clock.read(wide.turn(table, across, _name_of_only_series(asked)))
        groups = (
            None if groups is None else pd.Series(np.repeat(groups.to_numpy(), len(across)), dtype=object)
        )
        if groups is None:
            groups = groups_of(times.by_line, times.columns)
        return _finished(table, _read_counts(table, times, asked, cumulative, groups), times, cumulative)
    are_people = describes_people(table) if line_list is None else line_list
    times = clock.read(None if time is None else table.find(time), are_people)
    if are_people or (
        line_list is None and is_line_list(table, times, series.count_columns(table, times.columns))
    ):
        frame = count_cases(table, times)
        for name in asked or []:
            find_column(name, frame.columns, f"in {table.name}, which is read as a line list")
    else:
        frame = _read_counts(table, times, asked, cumulative, groups_of(times.by_line, times.columns))
    return _finished(table, frame, times, cumulative)


def _name_of_only_series(asked: list[object] | None) -> str:
    return str(asked[0]) if asked and len(asked) == 1 and asked[0] not in ("date", "day", "week") else "cases"


def _named_totals(cumulative: object) -> list[object]:
    return [] if cumulative is None or isinstance(cumulative, bool) else one_or_many(cumulative)


def _read_counts(
    table: Table, times: Times, asked: list[object] | None, cumulative: object, groups: pd.Series | None
) -> pd.DataFrame:
    others = [name for name in table.columns if name not in times.columns]
    if not table.has_header and len(others) == 1:
        table.cells = table.cells.rename(columns={others[0]: "cases"})
        others = ["cases"]
    if asked is None:
        found = series.count_columns(table, times.columns)
        chosen = {
            name: name for name in found if groups is None or len(found) == 1 or not names.is_ratio(name)
        }
    else:
        chosen = {table.find(name): str(name) for name in asked}
    if not chosen:
        raise table.error(
            f"no column holds counts; beside the time there is {listed(map(shown, others)) or 'nothing'}. "
            f"Name one with {option('columns')}, or give {option('line_list', True)} if each row is one case."
        )
    if asked is None and (unused := [name for name in others if name not in chosen]):
        table.note(f"Columns left out, as they hold no counts: {listed(map(shown, unused))}.")
    are_totals = [table.find(name) for name in _named_totals(cumulative)]
    if cumulative is True and len(chosen) == 1:
        are_totals = list(chosen)
    wanted = series.Wanted(list(chosen), asked is not None, are_totals, cumulative is True)
    return series.read_series(table, times, wanted, groups).rename(columns=chosen)


def _totals_to_convert(table: Table, frame: pd.DataFrame, cumulative: object) -> list[str]:
    if cumulative is not True:
        return list(
            dict.fromkeys(
                find_column(n, frame.columns, f"in {table.name}") for n in _named_totals(cumulative)
            )
        )
    possible = [name for name in frame if totals.may_be_total(name, frame[name].dropna().diff().dropna())]
    if possible and (others := [name for name in frame if name not in possible]):
        table.note(f"Kept as they are, as they are no running totals: {listed(map(shown, others))}.")
    return possible or list(frame.columns)


def _finished(table: Table, frame: pd.DataFrame, times: Times, cumulative: object) -> pd.DataFrame:
    """The table in its range of times. Totals are converted first, so that the range begins with a true count."""
    converted, spans = _totals_to_convert(table, frame, cumulative), {}
    kept_totals = totals.note_totals(table, frame.drop(columns=converted))
    for name in converted:
        frame[name], found = totals.new_counts(table, frame[name])
        spans[name] = {time: length for time, length in found.items() if times.covers(time)}
    before = frame.loc[frame.index < times.first, kept_totals].ffill().fillna(0)
    frame = frame[times.covers(frame.index)]
    series.note_gaps(table, frame)
    is_whole = ((frame % 1 == 0) & (frame <= LARGEST_COUNT)).all()
    frame = frame.astype(dict.fromkeys(frame.columns[is_whole], "int64"))
    span = f"from time {frame.index[0]:g} to {frame.index[-1]:g}"
    table.note(
        f"The result has {counted(len(frame), 'row')}, {span}, of {listed(map(shown, frame.columns))}."
    )
    facts: dict[Any, Any] = {
        "account": "\n".join(table.notes),
        "start": times.origin and as_text(times.origin),
        "unit": times.unit,
        "spans": {name: found for name, found in spans.items() if found},
        "columns": list(frame.columns),
        "new_counts": converted,
        "totals": {name: float(before[name].iloc[-1]) if len(before) else 0.0 for name in kept_totals},
    }
    frame.attrs = facts
    return frame
