"""Finds the table among titles, units, totals and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass

from epimesa.data.tables.cells import Row, filled, is_missing, is_value, listed, shown
from epimesa.data.tables.sources import check_cell_count
from epimesa.support.errors import EpimesaError
from epimesa.support.hints import option

_SAMPLED_ROWS = 300
_UNIT = re.compile(
    r"[(\[].*[)\]]|#\w.*|[dmy]+([-/.][dmy]+)+|[%#n-]|days|weeks|counts?|number|persons|people|units?",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"((grand )?totals?|totale|totaal|sum|mean|average|summe|gesamt|insgesamt)\b.{0,12}", re.IGNORECASE
)
_NOTE = re.compile(r"[#*†]\s*\w.*|.*:|(source|note|(last )?updated?|exported|generated)s?\b.*", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:| ]+")


@dataclass
class Layout:
    """A table's names and rows, all of one width, and the rows that were left out."""

    names: list[str]
    has_header: bool
    body: list[Row]
    skipped: list[Row]


class _Profile:
    """Which columns hold numbers or dates. Rows that do not fit it are not data."""

    def __init__(self, rows: list[Row]) -> None:
        data = [row.cells for row in rows if any(map(is_value, row.cells))]
        self.width = _commonest([len(cells) for cells in data or [row.cells for row in rows]])
        values = Counter(index for cells in data for index, cell in enumerate(cells) if is_value(cell))
        texts = Counter(index for cells in data for index, cell in enumerate(cells) if _is_words(cell))
        self.columns = [index for index in sorted(values) if values[index] >= texts[index]]
        self.usually_filled = _commonest([filled(cells) for cells in data or [row.cells for row in rows]])

    def _cells(self, row: Row) -> list[str]:
        return [row.cells[index] for index in self.columns if index < len(row.cells)]

    def has_values(self, row: Row) -> bool:
        return any(map(is_value, self._cells(row)))

    def has_words(self, row: Row) -> bool:
        return any(map(_is_words, self._cells(row)))

    def is_full_data(self, row: Row) -> bool:
        return self.has_values(row) and not self.has_words(row) and filled(row.cells) >= self.usually_filled

    def could_be_header(self, row: Row) -> bool:
        if self.has_values(row) or not any(map(_is_words, row.cells)):
            return False
        is_title = filled(row.cells) == 1 and self.usually_filled > 1 and row.cells[0] != ""
        is_title |= len(row.cells) <= self.width / 2 and self.width > 4  # one with a comma in it
        return not is_title and any(self._cells(row))


def find_layout(rows: list[Row], header: bool | None) -> Layout:
    """Split rows into names, data and the rest. `header` says whether there are names, if known."""
    rows = [row for row in rows if not _is_rule(row)]
    if not rows:
        raise EpimesaError("the file is empty. Export or download it again.")
    profile = _Profile(rows[:_SAMPLED_ROWS])
    top = [] if header is False else _header_rows(rows[:_SAMPLED_ROWS], profile, header)
    first = top[-1] + 1 if top else _first_data_row(rows, profile)
    names, used = _names([rows[index] for index in top])
    body, notes = _without_notes(rows[first:], names, profile)
    if not body:
        raise EpimesaError(
            f"there are no rows of data, only {shown(' '.join(rows[0].cells))}. Check the file."
        )
    width = len(names) or profile.width
    check_cell_count(width * len(body))
    skipped = [row for row in rows[:first] if row not in used] + notes
    return Layout(names or [""] * width, bool(top), [_fitted(row, width) for row in body], skipped)


def describe_skipped(rows: list[Row]) -> str:
    texts = (f"line {line} ({shown(' '.join(filter(None, cells)))})" for line, cells in rows)
    return f"Left out as titles, notes or totals: {listed(texts)}."


def _commonest(numbers: list[int]) -> int:
    counts = Counter(numbers)
    return max(counts, key=lambda number: (counts[number], number))


def _is_words(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def _is_rule(row: Row) -> bool:
    """Whether the row is only dashes and the like. A lone dash is a missing value."""
    return all(_RULE.fullmatch(cell) for cell in row.cells if cell) and row.cells != ["-"]


def _header_rows(rows: list[Row], profile: _Profile, header: bool | None) -> list[int]:
    """The positions of the header and of the rows like it directly above."""
    if not profile.columns:
        return [next(index for index, row in enumerate(rows) if filled(row.cells) >= profile.usually_filled)]
    data_start = next((index for index, row in enumerate(rows) if profile.is_full_data(row)), len(rows))
    candidates = [index for index in range(data_start) if profile.could_be_header(rows[index])]
    uncommented = [index for index in candidates if not rows[index].cells[0].startswith("# ")]
    if any(filled(rows[index].cells) >= profile.usually_filled for index in uncommented):
        candidates = uncommented
    if candidates:
        fullest = max(reversed(candidates), key=lambda index: filled(rows[index].cells))
        neighbours = (fullest - 1, fullest, fullest + 1)
        return [index for index in neighbours if index in candidates]
    # Some names may be numbers, as in "week, 2019, 2020".
    above = rows[data_start - 1].cells if data_start else []
    if filled(above) >= profile.usually_filled and not re.search(r"\d", above[0]):
        return [data_start - 1]
    return [_first_data_row(rows, profile)] if header else []


def _first_data_row(rows: list[Row], profile: _Profile) -> int:
    starts = (index for index, row in enumerate(rows) if profile.has_values(row) and not _is_note(row))
    return next(starts, 0)


def _names(top: list[Row]) -> tuple[list[str], list[Row]]:
    """The names, and the rows that they came from. A row of groups fills blanks and parts namesakes."""
    if len(top) > 1 and _is_units(top[-1]) and filled(top[-2].cells) >= filled(top[-1].cells):
        top = top[:-1]
    if not top:
        return [], []
    names = list(top[-1].cells)
    names[0] = names[0].removeprefix("# ")
    if len(top) == 1:
        return names, top
    group, repeats = "", Counter(names)
    for index, above in enumerate(top[-2].cells[: len(names)]):
        group = above or group
        if not names[index]:
            names[index] = above
        elif repeats[names[index]] > 1:
            names[index] = f"{group} {names[index]}".strip()
    return names, top[-1:] if names == top[-1].cells else top[-2:]


def _is_units(row: Row) -> bool:
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in row.cells)
    return units > filled(row.cells) / 2


def _label(row: Row) -> str:
    return next(filter(None, row.cells))


def _is_note(row: Row) -> bool:
    return not is_missing(_label(row)) and bool(_NOTE.fullmatch(_label(row)))


def _without_notes(rows: list[Row], names: list[str], profile: _Profile) -> tuple[list[Row], list[Row]]:
    """Part the data from footnotes, totals, comments and repeats of the header."""
    labels = Counter(map(_label, rows))

    def is_total(row: Row) -> bool:  # a region called Total comes back on every date
        return bool(_TOTAL.fullmatch(_label(row))) and labels[_label(row)] == 1

    def is_footnote(row: Row) -> bool:
        is_lone_text = filled(row.cells) == 1 and profile.usually_filled > 1 and _is_words(_label(row))
        is_prose = profile.has_words(row) and not profile.has_values(row)
        return is_lone_text or is_prose or (_is_note(row) and not profile.is_full_data(row))

    end = len(rows)
    while end and (is_total(rows[end - 1]) or is_footnote(rows[end - 1])):
        end -= 1
    body, notes = [], []
    for row in rows[:end]:
        is_comment = row.cells[0].startswith("#") and is_footnote(row)
        if is_comment or row.cells == names or (row is rows[0] and is_total(row)):
            notes.append(row)
        else:
            body.append(row)
    return body, notes + rows[end:]


def _fitted(row: Row, width: int) -> Row:
    if len(row.cells) == width:
        return row
    if any(row.cells[width:]):
        raise EpimesaError(
            f"line {row.line} has {len(row.cells)} cells, but the table has {width} columns. Put quotes "
            f'round cells that hold the delimiter, as in "1,234", or give the right {option("delimiter")}.'
        )
    return Row(row.line, (row.cells + [""] * width)[:width])
