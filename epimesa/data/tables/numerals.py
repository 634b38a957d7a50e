"""Numbers as they are written around the world, and which way a column writes them."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

# What a column should hold: "whole" numbers for certain, "counts" that a model may have smoothed, or "any".
Expected: TypeAlias = Literal["whole", "counts", "any"]

DECIMAL_MARKS = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_TRAILING_SIGNS = " %*†‡¹²³"


def _pattern(decimal: str) -> re.Pattern[str]:
    group = f"[{_OTHER_MARK[decimal]} '’]"
    indian = r"[1-9]\d?(?:,\d\d)+,\d{3}|" if decimal == "." else ""
    whole = rf"{indian}[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d*"
    return re.compile(rf"([-+]?)(?=[{decimal}]?\d)({whole})(?:[{decimal}](\d*))?([eE][-+]?\d+)?")


_PATTERNS = {mark: _pattern(mark) for mark in DECIMAL_MARKS}


def parse_number(cell: str, decimal: str) -> float | None:
    """The finite number that a cell spells with this decimal mark, if any."""
    if cell.isdecimal() and len(cell) < 20:  # most cells, and much quicker
        return float(cell)
    match = _PATTERNS[decimal].fullmatch(cell.rstrip(_TRAILING_SIGNS))
    if not match:
        return None
    sign, whole, fraction, exponent = match.groups("")
    digits = whole if whole.isdecimal() else re.sub(r"\D", "", whole)
    number = float(f"{sign}0{digits}.{fraction}{exponent}")
    return number if math.isfinite(number) else None


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_ambiguous(cell: str) -> bool:
    """Whether the cell, like 1,234, is a different number with each decimal mark."""
    if "." not in cell and "," not in cell:
        return False
    readings = {parse_number(cell, mark) for mark in DECIMAL_MARKS}
    return len(readings) == 2 and None not in readings


def proven_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    proofs: dict[str, str] = {}
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in DECIMAL_MARKS if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                proofs.setdefault(marks[0], cell)
    return proofs


def likely_mark(cells: Sequence[str], delimiter: str | None, expected: Expected) -> str | None:
    """The decimal mark of a column that has only cells like 987 and 1,234, if anything settles it."""
    doubtful = [cell for cell in dict.fromkeys(cells) if is_ambiguous(cell)]
    written = "," if "," in doubtful[0] else "."
    if any(written not in cell for cell in doubtful):
        return None
    as_decimals, as_thousands = written, _OTHER_MARK[written]
    if written == "," and delimiter == ",":
        return as_thousands
    has_plain_cells = any(cell.isdecimal() for cell in cells)
    if not has_plain_cells and all(cell.endswith("000") for cell in doubtful):
        return as_decimals
    if expected == "whole" or (expected == "counts" and written == ","):
        return as_thousands
    if smoother := _smoother_mark(cells):
        return smoother
    if delimiter == ",":
        return "."
    if delimiter == ";":
        return ","
    return as_thousands if expected == "counts" else None


def _smoother_mark(cells: Sequence[str]) -> str | None:
    """The reading with the smaller jumps: after 987, 1.234 is over a thousand; after 2, it is not."""
    steps = [pair for pair in itertools.pairwise(cells) if is_ambiguous(pair[0]) != is_ambiguous(pair[1])]
    jumps = dict.fromkeys(DECIMAL_MARKS, 0.0)
    for mark, pair in itertools.product(DECIMAL_MARKS, steps):
        before, after = (parse_number(cell, mark) for cell in pair)
        if before and after:
            jumps[mark] += abs(math.log10(abs(after)) - math.log10(abs(before)))
    return min(jumps, key=jumps.__getitem__) if abs(jumps["."] - jumps[","]) > 1 else None
