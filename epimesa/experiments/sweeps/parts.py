"""The CSV files that hold a sweep's finished runs. Every line proves itself whole, so a cut costs only its lines."""

import csv
import io
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epimesa.experiments.sweeps.job import Outcome
from epimesa.experiments.sweeps.measures import Number
from epimesa.support.files import inert

_END = b"\r\n"
_BEFORE_PARAMETERS = 1  # _row
_BEFORE_MEASURES = 2  # run, seed
_TRUTHS = {"True": True, "False": False}


def header(parameters: Iterable[str], measures: Iterable[str]) -> bytes:
    names = [*parameters, "run", "seed", *measures, "error"]
    # An apostrophe of the name's own is doubled, so that one can always be taken off again.
    cells = [f"'{name}" if name.startswith("'") else inert(name) for name in names]
    return _joined([["_row", *cells, "_check"]])[0] + _END


def lines(head: bytes, rows: Iterable[Sequence[Any]]) -> bytes:
    """The rows, each with the CRC-32 of the header and itself."""
    start = zlib.crc32(head)
    return b"".join(b"%s,%d%s" % (line, zlib.crc32(line, start), _END) for line in _joined(rows))


def cells(settings: Mapping[str, Any]) -> list[Any]:
    """Parameter values, each on one line and harmless in a spreadsheet."""
    return [
        inert(" ".join(each.splitlines())) if isinstance(each, str) else each for each in settings.values()
    ]


def _joined(rows: Iterable[Sequence[Any]]) -> list[bytes]:
    text = io.StringIO(newline="")
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="backslashreplace").split(_END)[:-1]


def read_part(contents: bytes, parameter_count: int) -> tuple[dict[int, Outcome], bool]:
    """The outcomes of the lines that are whole, by row, and whether all were."""
    head, *body = contents.splitlines() or [b""]
    start = zlib.crc32(head + _END)
    pairs = (line.rpartition(b",") for line in body)
    whole = [line.decode() for line, _, check in pairs if check == b"%d" % zlib.crc32(line, start)]
    if not whole:
        return {}, False
    first = _BEFORE_PARAMETERS + parameter_count + _BEFORE_MEASURES
    *names, _error, _check = (name.removeprefix("'") for name in next(csv.reader([head.decode()]))[first:])
    found = {}
    for row in csv.reader(whole):
        *texts, error = row[first:]
        measures = {name: _number(text) for name, text in zip(names, texts, strict=True) if text}
        found[int(row[0])] = Outcome(measures, error or None)
    return found, len(whole) == len(body)


def _number(text: str) -> Number:
    if text in _TRUTHS:
        return _TRUTHS[text]
    return int(text) if text.lstrip("-").isdigit() else float(text)
