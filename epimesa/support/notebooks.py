"""Small HTML tables, by which a notebook displays our objects. Every text is shown as text."""

import html
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

_ROWS_AT_EACH_END = 5
_MOST_COLUMNS = 12
_GAP = "…"
# Without these classes, Jupyter would set whatever lies between two dollar signs as mathematics.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def as_html(title: str, *tables: pd.DataFrame | Mapping[Any, Any], notes: Iterable[str] = ()) -> str:
    """A heading, the tables that are not empty, and notes. A mapping becomes a table of one row."""
    parts = [
        f"<p><b>{html.escape(title)}</b></p>",
        *(_table(each) for each in tables if len(each)),
        *(f"<p>{html.escape(each)}</p>" for each in notes),
    ]
    return f'<div class="{_NO_MATHEMATICS}" style="overflow-x: auto">{"".join(parts)}</div>'


def _table(table: pd.DataFrame | Mapping[Any, Any]) -> str:
    if not isinstance(table, pd.DataFrame):
        head, rows = list(table), [list(table.values())]
    else:
        head, rows = [table.index.name or "", *table.columns], _ends_of(table)
    body = "".join(_row("td", each) for each in rows)
    return f'<table style="margin-left: 0"><thead>{_row("th", head)}</thead><tbody>{body}</tbody></table>'


def _ends_of(table: pd.DataFrame) -> list[list[Any]]:
    if len(table) <= 2 * _ROWS_AT_EACH_END + 1:
        return [list(row) for row in table.itertuples(name=None)]
    gap = [_GAP] * (1 + len(table.columns))
    return [*_ends_of(table.head(_ROWS_AT_EACH_END)), gap, *_ends_of(table.tail(_ROWS_AT_EACH_END))]


def _row(tag: str, cells: list[Any]) -> str:
    kept = cells if len(cells) <= _MOST_COLUMNS else [*cells[:_MOST_COLUMNS], _GAP]
    return f"<tr>{''.join(f'<{tag}>{html.escape(_text(each))}</{tag}>' for each in kept)}</tr>"


def _text(cell: Any) -> str:
    if not isinstance(cell, numbers.Real):
        return str(cell)
    number = float(cell)
    return (
        f"{number:,.0f}"
        if 1000 <= abs(number) < 1e15 and (number % 1 == 0 or abs(number) >= 1e4)
        else f"{number:.5g}"
    )
