"""Splits text into rows of cells, finding the delimiter on the way."""

import csv
import functools
import re
from collections import Counter

from epimesa.data.tables.cells import Row, clean, filled, is_missing, is_value
from epimesa.support.errors import EpimesaError

SPACES = " "
# In order of trust: commas and spaces also occur inside numbers, dates and names.
DELIMITER_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}

_SNIFFED_LINES = 300
_SPACED_CELL = re.compile(
    r"""
      "[^"]*"
    | \d\d?\.?\ [A-Za-z]{3,9}\.?\ \d{4}\b       # 23 May 2014
    | [A-Za-z]{3,9}\.?\ \d\d?,\ \d{4}\b         # May 23, 2014
    | [^ \t]+(?:\ \d\d?:\d\d[^ \t]*)?           # anything else, with its time of day
    """,
    re.VERBOSE,
)
_TWO_VALUES = re.compile(r"[-+\d.,/eE]+ [-+\d.,eE]+( |$)")


def split_text(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the delimiter."""
    lines = re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff"))
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\s]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    lines = ["" if line.startswith("```") else line for line in lines]
    if delimiter is None:
        delimiter = _sniff([line for line in lines if line.strip()][:_SNIFFED_LINES])
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
        raise EpimesaError(f"delimiter is {delimiter!r}; give one character, such as ';' or ' '.")
    rows = _split_padded(lines) if delimiter == SPACES else _split_quoted(lines, delimiter)
    rows = [row for row in rows if any(row.cells)]
    return (_without_alignment_tabs(rows) if delimiter == "\t" else rows), delimiter


def _sniff(lines: list[str]) -> str:
    splits = {mark: [_split_line(line[:10_000], mark) for line in lines] for mark in DELIMITER_NAMES}
    scores = {mark: _count_data_rows(rows, mark) for mark, rows in splits.items()}
    if not any(scores.values()):  # a table of words only, or a single column
        if any(is_value(clean(line)) for line in lines):
            return "\t"
        scores = {mark: sum(len(row) > 1 for row in rows) for mark, rows in splits.items()}
    return next(mark for mark, score in scores.items() if score >= max(scores.values()) / 2)


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return _split_at_spaces(line)
    return [clean(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _count_data_rows(rows: list[list[str]], delimiter: str) -> int:
    """How many lines this delimiter turns into something like a row of data."""
    rows = [row for row in rows if len(row) > 1]
    data = [row for row in rows if any(map(is_value, row))]
    if delimiter == SPACES:  # any sentence splits at its spaces
        return sum(2 * sum(is_value(cell) or is_missing(cell) for cell in row) >= len(row) for row in data)
    if delimiter == "," and len(data) == len(rows):  # no header vouches for the commas of "3  1,5"
        return sum(not _TWO_VALUES.match(row[0]) and not _is_named_date(row) for row in data)
    return len(data)


def _is_named_date(row: list[str]) -> bool:
    return bool(re.match(r"[A-Za-z]{3,9}\.? \d\d?,\d{4}( |$)", ",".join(row)))


def _split_quoted(lines: list[str], delimiter: str, strict: bool = True) -> list[Row]:
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    clean_once = functools.lru_cache(maxsize=100_000)(clean)  # repeated cells then share one string
    rows, line = [], 1
    try:
        for cells in reader:
            if not strict and reader.line_num > line:
                raise csv.Error
            rows.append(Row(line, list(map(clean_once, cells))))
            line = reader.line_num + 1
    except csv.Error:
        if strict:  # text after a closing quote is harmless, as long as no quote swallows other lines
            return _split_quoted(lines, delimiter, strict=False)
        raise EpimesaError(
            f"line {line} has a quotation mark that is never closed, or a cell of over "
            f"{csv.field_size_limit():,} characters. Correct that line."
        ) from None
    return rows


def _without_alignment_tabs(rows: list[Row]) -> list[Row]:
    """Typed tables line up their columns with as many tabs as it takes."""
    sample = [row.cells for row in rows[:_SNIFFED_LINES]]
    widest = max(map(filled, sample), default=0)
    full_rows_are_ragged = len({len(cells) for cells in sample if filled(cells) == widest}) > 1
    if full_rows_are_ragged and all(filled(cells) == widest for cells in sample if any(map(is_value, cells))):
        return [Row(line, [cell for cell in cells if cell]) for line, cells in rows]
    return rows


def _split_at_spaces(line: str) -> list[str]:
    return [clean(cell.strip('"')) for cell in _SPACED_CELL.findall(line)]


def _split_at_gaps(line: str) -> list[str]:
    return [clean(cell.strip('"')) for cell in re.split(r"[ \t]{2,}|\t", line.strip())]


def _split_padded(lines: list[str]) -> list[Row]:
    """Split at spaces, or only at wider gaps where names such as "in bed" hold single ones."""
    width = _padded_width([line for line in lines if line.strip()][:_SNIFFED_LINES])
    rows = []
    for number, line in enumerate(lines, start=1):
        is_comment = re.match(r"\s*[#%]\s", line)
        bare = line[is_comment.end() :] if is_comment else line  # NumPy writes its header as a comment
        cells = _split_at_spaces(bare)
        if len(cells) != width and len(_split_at_gaps(bare)) == width:
            cells = _split_at_gaps(bare)
        if len(cells) == width - 1 > 1 and re.fullmatch(r'("[^"]*" ?)+', bare):
            cells.insert(0, "")  # R writes no name above its row numbers
        is_prose = cells and not is_value(cells[0]) and sum(map(is_value, cells)) < len(cells) / 2
        if (is_comment and any(map(is_value, cells))) or (len(cells) != width and is_prose):
            cells = [clean(line)]
        elif 0 < len(cells) < width and width > 2 and all(map(is_value, cells)):
            raise EpimesaError(
                f"line {number} has {len(cells)} of {width} cells, and spaces do not show which "
                "are missing. Write NA in the gaps."
            )
        rows.append(Row(number, cells))
    return rows


def _padded_width(lines: list[str]) -> int:
    data = [line for line in lines if any(map(is_value, _split_at_spaces(line)))] or lines
    by_gaps = [_split_at_gaps(line) for line in data]
    gaps_suffice = sum(len(row) > 1 for row in by_gaps) > len(data) / 2 and not any(
        _TWO_VALUES.match(cell) for row in by_gaps for cell in row
    )
    widths = Counter(map(len, by_gaps if gaps_suffice else map(_split_at_spaces, data)))
    return max(widths, key=lambda width: (widths[width], width), default=1)
