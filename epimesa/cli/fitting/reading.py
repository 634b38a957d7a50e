"""The case file: the options that say how to read it, and what its columns measure."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click
import pandas as pd

from epimesa.cli.options import parse_pairs
from epimesa.data.cases import read_cases
from epimesa.data.tables import find_column
from epimesa.results.observables import Cumulative, Incidence, Observable, Prevalence
from epimesa.support.errors import EpimesaError, one_of

KINDS = {"prevalence": Prevalence, "incidence": Incidence, "cumulative": Cumulative}

# What a column's name suggests; the first that matches holds.
_HINTS = {
    "cumulative": r"cum|(^|[^a-z])total",
    "incidence": r"new|incid|onset|daily|weekly|notif",
    "prevalence": r"bed|preval|active|current|infected|infectious|sick|\bill\b|^i$",
}
_LEAST_OF_A_TOTAL = 0.7
_CASES = r"case|count|confirmed"
_DEATHS = r"death|dead|died|fatal|recover|conval|hospital|test"

_OPTIONS = (
    click.option("--column", "columns", multiple=True, metavar="NAME", help="A column to fit."),
    click.option("--time", metavar="NAME", help="The column of times."),
    click.option("--start", metavar="DATE", help="The date of time 0, or the time of the first date."),
    click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only these rows."),
    click.option("--line-list/--no-line-list", default=None, help="Whether each row is one case."),
    click.option("--cumulative", is_flag=True, help="Turn running totals into new counts."),
    click.option("--missing", multiple=True, metavar="MARK", help="A further mark for a missing value."),
    click.option("--date-order", metavar="dmy|mdy|ymd", help="The order within a date."),
    click.option("--weeks", metavar="mmwr|iso", help="The calendar of numbered weeks."),
    click.option("--decimal", metavar="MARK", help="The decimal mark."),
    click.option("--delimiter", metavar="MARK", help="The character between cells."),
    click.option("--encoding", metavar="NAME", help="The text encoding."),
    click.option("--header/--no-header", default=None, help="Whether the columns have names."),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet."),
)
_KEYWORDS = "|".join([*list(inspect.signature(read_cases).parameters)[1:], "interval"])


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def as_options(message: str) -> str:
    """A message of the library's, with its keywords spelt as on the command line."""

    def spelt(found: re.Match[str]) -> str:
        name = found[1].replace("_", "-").replace("columns", "column")
        value = (found[2] or "").strip("'\"")
        if value in ("True", "False"):
            return f"--{'no-' * (value == 'False')}{name}"
        return f"--{name} {value}".strip()

    return re.sub(rf"\b({_KEYWORDS})=('[^']*'|\"[^\"]*\"|\w+)?", spelt, message)


def read(file: str, observed: Sequence[str], options: Mapping[str, Any]) -> pd.DataFrame:
    named = [text.rpartition("=")[0] for text in observed if "=" in text]
    start = options["start"]
    if start is not None and re.fullmatch(r"-?\d{1,5}(\.\d*)?", start):
        start = float(start)
    changed = {
        "columns": list(dict.fromkeys([*options["columns"], *named])) or None,
        "where": parse_pairs(options["where"], "--where", "region=North") or None,
        "start": start,
    }
    return read_cases(file, **{**options, **changed})


def observables(
    data: pd.DataFrame, texts: Sequence[str], reporting: float | str, is_differenced: bool
) -> tuple[dict[str, Observable], list[str]]:
    """What the columns measure, from `[COLUMN=]KIND[:STATE]` or else from their names, with a note on any guess."""
    found, notes = {}, []
    for text in texts or [""]:
        column, _, what = text.rpartition("=")
        column = find_column(column, data.columns, "in --observe") if column else only_column(data)
        if column in found:
            raise EpimesaError(
                f"--observe gives {column!r} twice; write --observe COLUMN=KIND for each column."
            )
        kind, _, states = what.partition(":")
        if not kind:
            kind = "incidence" if is_differenced else _kind_by_name(data[column].dropna())
            notes.append(
                f"{column!r} is taken as {kind} of I; if it is not, give --observe {'|'.join(KINDS)}."
            )
        make = KINDS[one_of(kind.lower(), KINDS, "kind of observation")]
        found[column] = make((states or "I").split("+"), reporting=reporting)
    return found, notes


def only_column(data: pd.DataFrame) -> str:
    """The column to fit where none is named: the only one, or the only one that is named like cases."""
    names = list(data.columns)
    if len(names) > 1:
        pattern = "|".join([_CASES, *_HINTS.values()])
        names = [
            name
            for name in names
            if re.search(pattern, name.lower()) and not re.search(_DEATHS, name.lower())
        ]
    if len(names) != 1:
        raise EpimesaError(f"The file has the columns {', '.join(data.columns)}; choose one with --column.")
    return str(names[0])


def _kind_by_name(counts: pd.Series) -> str:
    column = str(counts.name)
    if re.search(_DEATHS, column.lower()):
        raise EpimesaError(
            f"{column!r} does not look like cases. Say what it measures, as in --observe incidence:R."
        )
    # A "total" that falls far is a sum over groups, and not over time.
    rises = len(counts) and (counts >= _LEAST_OF_A_TOTAL * counts.cummax()).all()
    hinted = [kind for kind, pattern in _HINTS.items() if re.search(pattern, column.lower())]
    return next((kind for kind in hinted if rises or kind != "cumulative"), "incidence")
