"""The case file: the options that say how to read it, and what its columns measure."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click
import pandas as pd

from epimesa.data.cases import names, read_cases, shifted
from epimesa.data.cases.times import as_time
from epimesa.data.cases.totals import rises_steadily, seems_total
from epimesa.data.tables import find_column
from epimesa.data.tables.cells import listed
from epimesa.data.tables.rows import parse_where
from epimesa.results.observables import Cumulative, Incidence, Observable, Prevalence
from epimesa.support.errors import EpimesaError, one_of
from epimesa.support.hints import on_command_line

KINDS = {"prevalence": Prevalence, "incidence": Incidence, "cumulative": Cumulative}

_OPTIONS = (
    click.option("--column", "columns", multiple=True, metavar="NAME", help="A column to fit."),
    click.option("--time", metavar="NAME", help="The column of times."),
    click.option("--start", metavar="DATE", help="The date of time 0, or the time of the first date."),
    click.option("--since", metavar="DATE", help="The first date or time to keep."),
    click.option("--until", metavar="DATE", help="The last date or time to keep."),
    click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", help="Keep these rows; repeat it to add up several."
    ),
    click.option("--add-up/--no-add-up", default=None, help="Whether to add up rows of the same time."),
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
_FIRST_YEAR = 1000


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def as_options(message: str) -> str:
    """A message about a fit, with its keywords spelt as on the command line."""

    def spelt(found: re.Match[str]) -> str:
        name = found[1]
        value = (found[2] or "").strip("'\"")
        return f"--{name} {value}".strip()

    return re.sub(r"(?<!--where )\b(start|interval)=('[^']*'|\w+)?", spelt, message)


def read(file: str, observed: Sequence[str], options: Mapping[str, Any]) -> pd.DataFrame:
    named = [text.rpartition("=")[0] for text in observed if "=" in text]
    changed: dict[str, Any] = {
        name: as_time(options[name]) for name in ("start", "since", "until") if options[name]
    }
    changed["columns"] = list(dict.fromkeys([*options["columns"], *named])) or None
    with on_command_line({"columns": "--column"}):
        data = read_cases(file, **{**options, **changed, "where": parse_where(options["where"]) or None})
    if data.attrs["unit"] == "year" and (first := data.index[0]) >= _FIRST_YEAR:
        data = shifted(data, -first)
        data.attrs["account"] += f"\nTime counts years from {first:g}."
    return data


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
            kind = _likely_kind(data[column], is_differenced)
            why = ", as it looks like a running total" * (kind == "cumulative")
            notes.append(
                f"{column!r} is taken as {kind} of I{why}; if it is not, give --observe {'|'.join(KINDS)}."
            )
            if (
                kind == "incidence"
                and not is_differenced
                and rises_steadily(data[column].dropna().diff().dropna())
            ):
                notes.append("It hardly ever falls. If it is a running total, give --cumulative.")
        make = KINDS[one_of(kind.lower(), KINDS, "kind of observation")]
        found[column] = make((states or "I").split("+"), reporting=reporting)
    return found, notes


def only_column(data: pd.DataFrame) -> str:
    """The column to fit where none is named: the only one, or the one that is most plainly named like cases."""
    columns = list(data.columns)
    converted = names.likeliest_cases(data.attrs.get("new_counts", []))
    likeliest = columns if len(columns) == 1 else converted or names.likeliest_cases(columns)
    if len(likeliest) != 1:
        raise EpimesaError(
            f"The file has the columns {listed(likeliest or columns)}; choose one with --column."
        )
    return str(likeliest[0])


def _likely_kind(counts: pd.Series, is_differenced: bool) -> str:
    column = str(counts.name)
    if is_differenced and column in counts.attrs.get("new_counts", [column]):
        return "incidence"
    if names.is_outcome(column):
        raise EpimesaError(
            f"{column!r} does not look like cases. Say what it measures, as in --observe incidence:R."
        )
    totals = counts.attrs.get("totals", {})
    if totals.get(column):
        raise EpimesaError(
            f"{column!r} looks like a running total, which holds {totals[column]:,.15g} from before --since. "
            "Give --cumulative to fit its new counts."
        )
    if column in totals or seems_total(column, counts.dropna().diff().dropna()):
        return "cumulative"
    return "prevalence" if names.is_level(column) else "incidence"
