"""Bands of age, in the many ways that they are labelled."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epimesa.data.tables.cells import MONTHS, as_text, listed, shown, unaccented
from epimesa.support.errors import EpimesaError

OLDEST = 130

_FILLER = re.compile(
    r"(?<![a-z])(aged?|ages|years?|yrs?|y|old|of|ans|anos|anni|jahre?|persons?|people)(?![a-z])"
)
_OPEN = r"\+|(?:et |ou )?plus|(?:and|or|&) ?(?:over|older|above|more|up)|und (?:mehr|alter)|(?:to )?inf|-"


class Band(NamedTuple):
    """The ages from `low` up to, but not including, `high`, which is infinite for the oldest."""

    low: int
    high: float

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"{self.low}+"
        return str(self.low) if self.high == self.low + 1 else f"{self.low}-{self.high - 1:.0f}"


def parse_band(label: object) -> Band | None:
    """The band of "0-4", "0 to 4 years", "[0,5)", "<5", "75+", "Y_GE75" or 7, if it is one."""
    text = re.sub(r"[–—_]", "-", _FILLER.sub(" ", unaccented(as_text(label)))).strip(" ").lstrip("-_ ")
    if as_text(label).startswith("-"):
        return None
    band = None
    if found := re.fullmatch(r"(\d{1,3})(\.0*)?", text):
        band = Band(int(found[1]), int(found[1]) + 1)
    elif found := re.fullmatch(r"\[(\d{1,3}) ?[,;-] ?(\d{1,3}|inf) ?([)\[\]])", text):
        band = Band(int(found[1]), float(found[2]) + (found[3] == "]"))
    elif found := re.fullmatch(r"(\d{1,3}) *(?:-|to|a|bis) *(\d{1,3})", text):
        band = Band(int(found[1]), int(found[2]) + 1)
    elif found := re.fullmatch(r"(?:<|lt|under|less than|unter) *(\d{1,3})", text):
        band = Band(0, int(found[1]))
    elif found := re.fullmatch(rf"(\d{{1,3}})[ -]*(?:{_OPEN})|(?:>=?|≥|ge|over) *(\d{{1,3}})", text):
        band = Band(int(found[1] or found[2]), math.inf)
    return band if band and band.low < band.high and band.low <= OLDEST else None


def parse_bands(labels: Iterable[object], what: str = "the bands") -> list[Band]:
    """The bands of a table's labels, in the order given. They may not overlap.

    Plain numbers are single years, or lower limits if some are further apart: 0, 20, 65 is 0-19, 20-64, 65+.
    """
    labels = list(labels)
    bands = [_band_of(label, what) for label in labels]
    rising = sorted(bands)
    if repeated := [str(a) for a, b in itertools.pairwise(rising) if a == b]:
        raise EpimesaError(f"{what} have the age {listed(dict.fromkeys(repeated))} twice; give each once.")
    if len(bands) > 1 and (last := _end_if_limits(rising)):
        lows = [band.low for band in rising]
        highs = dict(zip(lows, [*lows[1:], last], strict=True))
        return [Band(band.low, highs[band.low]) for band in bands]
    for before, after in itertools.pairwise(rising):
        if before.high > after.low:
            raise EpimesaError(f"{what} overlap, in {before} and {after}; give each age one band.")
    return bands


def are_ages(labels: Iterable[object]) -> bool:
    return all(map(parse_band, labels))


def membership(parts: Sequence[Band], bands: Sequence[Band], what: str) -> NDArray[np.bool_]:
    """For each band, which of the finer `parts` it holds. A part that would be cut is refused."""
    holds = np.array([[b.low <= p.low and p.high <= b.high for p in parts] for b in bands])
    for band, held in zip(bands, holds, strict=True):
        for part, is_held in zip(parts, held, strict=True):
            if not is_held and part.low < band.high and band.low < part.high:
                raise EpimesaError(
                    f"the band {band} would cut {part} of {what} in two. Choose limits among "
                    f"{listed(sorted(each.low for each in parts))}."
                )
        ends = [band.low] + [end for part in sorted(itertools.compress(parts, held)) for end in part]
        ends.append(ends[-1] if band.high == math.inf and held.any() else band.high)
        for start, end in zip(ends[::2], ends[1::2], strict=True):
            if start < end and (start < max(part.low for part in parts) or not held.any()):
                raise EpimesaError(
                    f"{what} has no ages {Band(int(start), end)}, which the band {band} needs."
                )
    return holds


def left_out(parts: Sequence[Band], holds: NDArray[np.bool_]) -> list[Band]:
    """The parts that no band of a `membership` holds."""
    return [part for place, part in enumerate(parts) if not holds[:, place].any()]


def _end_if_limits(rising: list[Band]) -> float | None:
    """Where the last band ends, if each band really runs up to the next: 0, 20, 65 or 0-5, 5-10."""
    pairs, last = list(itertools.pairwise(rising)), rising[-1]
    if all(a.high == a.low + 1 for a, _ in pairs) and 2 * sum(a.high < b.low for a, b in pairs) >= len(pairs):
        return math.inf if last.high == last.low + 1 else last.high
    if all(a.high - 1 == b.low > a.low for a, b in pairs) and last.high > last.low + 1:
        return last.high - 1
    return None


def _band_of(label: object, what: str) -> Band:
    if band := parse_band(label):
        return band
    text = unaccented(as_text(label))
    is_date = re.match(r"\d{4}-\d\d-\d\d", text) or set(re.findall(r"[a-z]+", text)) & set(MONTHS)
    cause = " A spreadsheet seems to have turned a label like 5-9 into a date." if is_date else ""
    raise EpimesaError(f"{shown(label)}, among {what}, is no age.{cause} Write it like 7, 5-9 or 75+.")
