"""Turning the options of `epimesa sweep` into parameter sets, a measure and a cluster."""

import ast
import contextlib
import csv
import io
import itertools
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from epimesa.cli.options import parse_scheduler, typed_settings
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.scenarios.loading import import_file
from epimesa.support.errors import EpimesaError, unknown

_MOST_VALUES = 1_000_000
_CONNECT_SECONDS = 10

Texts = dict[str, list[str]]


def value_texts(name: str, text: str) -> list[str]:
    """The values in `1,2,5`, or in `FIRST:LAST:STEP`, which includes both ends."""
    if text.startswith("[") and text.endswith("]"):  # a list, whose values may hold commas
        with contextlib.suppress(ValueError, SyntaxError):
            return [str(each) for each in ast.literal_eval(text)]
    pieces = [piece.strip() for piece in text.split(",")]
    if "" in pieces:
        raise EpimesaError(f"--vary {name}={text} has an empty value; write it as in {name}=0,10,20.")
    return [each for piece in pieces for each in _expanded(name, piece)]


def _expanded(name: str, piece: str) -> list[str]:
    try:
        numbers = [Fraction(each) for each in piece.split(":")]
    except (ValueError, ZeroDivisionError):
        return [piece]
    if len(numbers) == 1:
        return [piece]
    first, last, step = numbers[0], numbers[1], numbers[-1]
    if len(numbers) != 3 or not step or (last - first) / step < 0:
        raise EpimesaError(f"--vary {name}={piece} is no range; write FIRST:LAST:STEP, as in {name}=0:20:5.")
    count = math.floor((last - first) / step) + 1
    if count > _MOST_VALUES:
        raise EpimesaError(f"--vary {name}={piece} has {count:,} values; give at most {_MOST_VALUES:,}.")
    kind = int if first.denominator == step.denominator == 1 else float
    return [str(kind(first + k * step)) for k in range(count)]


def read_sets(path: Path) -> list[dict[str, str]]:
    """The rows of a CSV file whose first line names the settings."""
    try:
        text = path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise EpimesaError(f"{path} is not UTF-8 text; save it as CSV in UTF-8.") from None
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    lines = [[cell.strip() for cell in line] for line in csv.reader(io.StringIO(text), delimiter=delimiter)]
    names, *rows = [line for line in lines if any(line)] or [[]]
    if not rows or "" in names or len(set(names)) < len(names):
        raise EpimesaError(
            f"{path} needs a first line that names each setting once, and a line for each set."
        )
    for row in rows:
        if len(row) != len(names) or "" in row:
            raise EpimesaError(f"{path} has the line {','.join(row)!r}; give a value for each of {names}.")
    return [dict(zip(names, row, strict=True)) for row in rows]


def parameter_sets(
    model_class: type[EpidemicModel], axes: Texts, table: Path | None
) -> dict[str, list[Any]] | list[dict[str, Any]]:
    """A grid; or each of the table's rows, combined with every point of the grid."""
    grid = {name: [_typed(model_class, name, text) for text in texts] for name, texts in axes.items()}
    if table is None:
        return grid
    rows = [{name: _typed(model_class, name, text) for name, text in row.items()} for row in read_sets(table)]
    check_given_once(rows[0], grid)
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    return [row | point for row in rows for point in points]


def check_given_once(first: Mapping[str, Any], second: Mapping[str, Any]) -> None:
    for name in first.keys() & second.keys():
        raise EpimesaError(f"{name} is given twice; keep it in only one of --vary, --set and --table.")


def _typed(model_class: type[EpidemicModel], name: str, text: str) -> Any:
    return parse_scheduler(text) if name == "scheduler" else typed_settings(model_class, {name: text})[name]


def load_measure(text: str) -> Any:
    file, _, name = text.rpartition(":")
    path = Path(file).expanduser()
    if path.suffix != ".py" or not path.is_file():
        raise EpimesaError(f"--measure {text} names no Python file; write it as in measures.py:peak.")
    members = vars(import_file(path.resolve()))
    if not callable(members.get(name)):
        raise unknown(
            "function", name, [key for key, each in members.items() if callable(each)], f"in {file}"
        )
    return members[name]


@contextlib.contextmanager
def cluster_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise EpimesaError("--cluster needs Dask; install it with pip install 'epimesa[dask]'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EpimesaError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that `dask scheduler` prints."
        ) from None
    with client:
        yield client
