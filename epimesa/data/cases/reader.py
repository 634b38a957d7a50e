"""`read_cases`: from a file to a table of counts by time."""

import datetime
from collections.abc import Iterable, Mapping

import pandas as pd

from epimesa.data.cases import series
from epimesa.data.cases.line_list import count_cases, is_line_list
from epimesa.data.cases.times import TimeReader, Times
from epimesa.data.tables import Source, Table, find_column, read_table
from epimesa.data.tables.cells import as_text, counted, listed, shown
from epimesa.data.tables.rows import keep_rows
from epimesa.data.tables.table import one_or_many
from epimesa.support.errors import LARGEST_COUNT


def read_cases(
    source: Source,
    *,
    columns: str | Iterable[str] | None = None,
    time: str | None = None,
    start: str | datetime.date | float | None = None,
    where: Mapping[str, object] | None = None,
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
        where: Keep only the rows with these values, such as ``{"region": "North"}``.
        line_list: Whether each row is one case. The result is then one column, "cases".
        cumulative: Running totals to turn into new counts: column names, or True for all.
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
        plain words how the file was read; ``attrs["start"]`` is the ISO date of time 0, or None.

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
    if where is not None:
        keep_rows(table, where)
    times = TimeReader(table, start, date_order, weeks).read(None if time is None else table.find(time))
    if line_list is None:
        line_list = is_line_list(table, times, series.count_columns(table, times.columns))
    if line_list:
        frame = count_cases(table, times)
        for name in [] if columns is None else one_or_many(columns):
            find_column(name, frame.columns, f"in {table.name}, which is read as a line list")
    else:
        frame = _read_counts(table, times, columns)
    return _finished(table, _with_new_counts(table, frame, cumulative), times)


def _read_counts(table: Table, times: Times, columns: object) -> pd.DataFrame:
    others = [name for name in table.columns if name not in times.columns]
    if not table.has_header and len(others) == 1:
        table.cells = table.cells.rename(columns={others[0]: "cases"})
        others = ["cases"]
    if columns is None:
        chosen = {name: name for name in series.count_columns(table, times.columns)}
    else:
        chosen = {table.find(name): str(name) for name in one_or_many(columns)}
    if not chosen:
        raise table.error(
            f"no column holds counts; beside the time there is {listed(map(shown, others)) or 'nothing'}. "
            "Name one with columns=, or give line_list=True if each row is one case."
        )
    if columns is None and (unused := [name for name in others if name not in chosen]):
        table.note(f"Columns left out, as they hold no counts: {listed(map(shown, unused))}.")
    return series.read_series(table, times, list(chosen)).rename(columns=chosen)


def _with_new_counts(table: Table, frame: pd.DataFrame, cumulative: object) -> pd.DataFrame:
    if cumulative is True:
        cumulative = frame.columns
    asked = [] if cumulative is False or cumulative is None else one_or_many(cumulative)
    totals = dict.fromkeys(find_column(name, frame.columns, f"in {table.name}") for name in asked)
    series.note_falling_totals(table, frame.drop(columns=list(totals)))
    for name in totals:
        frame[name] = series.new_counts(table, frame[name])
    return frame


def _finished(table: Table, frame: pd.DataFrame, times: Times) -> pd.DataFrame:
    is_whole = ((frame % 1 == 0) & (frame <= LARGEST_COUNT)).all()
    frame = frame.astype(dict.fromkeys(frame.columns[is_whole], "int64"))
    span = f"from time {frame.index[0]:g} to {frame.index[-1]:g}"
    table.note(
        f"The result has {counted(len(frame), 'row')}, {span}, of {listed(map(shown, frame.columns))}."
    )
    frame.attrs["account"] = "\n".join(table.notes)
    frame.attrs["start"] = times.origin and as_text(times.origin)
    return frame
