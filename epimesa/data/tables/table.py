"""A table of text cells, which turns a column into labels or numbers when asked."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epimesa.data.tables import numerals
from epimesa.data.tables.cells import MISSING_MARKS, Row, as_text, clean, listed, shown, words
from epimesa.data.tables.delimited import DELIMITER_NAMES, split_text
from epimesa.data.tables.layout import Layout, describe_skipped, find_layout
from epimesa.data.tables.sources import Source, check_cell_count, decode, read_content, source_name
from epimesa.data.tables.workbook import ZIP_SIGNATURE, read_workbook
from epimesa.support.errors import EpimesaError, one_of, unknown
from epimesa.support.hints import option
from epimesa.support.memory import without_collecting_garbage


@dataclass
class Table:
    """Trimmed text cells, indexed by line number. Nothing is a number until `numbers` is asked for it."""

    name: str
    cells: pd.DataFrame
    has_header: bool
    delimiter: str | None = None
    decimal: str | None = None
    missing: frozenset[str] = MISSING_MARKS
    notes: list[str] = field(default_factory=list)
    """How the file was read, a sentence each."""
    skipped: list[Row] = field(default_factory=list)
    lines: np.ndarray | None = None
    """The line of each row, where the rows are no longer the file's."""
    takes_marks: bool = False
    """Whether its reader lets the user name more marks for a missing value."""

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, name: object) -> str:
        """The column of this name, in any letter case and however its words are joined."""
        return find_column(name, self.columns, f"in {self.name}")

    def labels(self, column: str) -> pd.Series:
        """A column as it is written: 007 keeps its zeros, and NA is Namibia. An empty cell is ""."""
        cells = self.cells[column]
        if all(re.fullmatch(r"\d+\.0|", cell) for cell in cells.unique()):  # ids that passed through floats
            return cells.str.removesuffix(".0")
        return cells

    def present(self, column: str) -> pd.Series:
        """The cells of a column that are not marked as missing."""
        cells = self.cells[column]
        marks = [cell for cell in cells.unique() if cell.casefold() in self.missing]
        return cells[~cells.isin(marks)] if marks else cells

    def share_of_numbers(self, column: str) -> float:
        """The share of a column's present cells that are numbers; 0 if it has none."""
        counts = Counter(self.cells[column].to_numpy().tolist())
        present = [cell for cell in counts if cell.casefold() not in self.missing]
        numeric = filter(numerals.is_number, present)
        return sum(map(counts.__getitem__, numeric)) / (sum(map(counts.__getitem__, present)) or 1)

    def numbers(self, column: str, expected: numerals.Expected = "any") -> pd.Series:
        """A column as floats, NaN where missing. `expected` only helps to settle what 1,234 means."""
        cells = self.present(column)
        decimal = self.decimal or self._decimal_mark(column, cells, expected)
        numbers = {cell: numerals.parse_number(cell, decimal) for cell in cells.unique()}
        for cell, number in numbers.items():
            if number is None and numerals.is_number(cell):
                problem = f"does not fit the decimal {numerals.DECIMAL_MARKS[decimal]} of this column"
                raise self.cell_error(
                    column, cell, f"{problem}. Correct it, or give the right {option('decimal')}."
                )
            if number is None:
                mark = f", or give {option('missing', [cell])} if it stands for a missing value"
                raise self.cell_error(column, cell, f"is not a number. Correct it{mark * self.takes_marks}.")
        self._note_format(numbers)
        return cells.map(numbers).astype(float).reindex(self.cells.index)

    def rewrite(self, column: str, replacements: dict[str, str]) -> None:
        if replacements:
            self.cells = self.cells.copy()
            self.cells[column] = self.cells[column].map(lambda cell: replacements.get(cell, cell))

    def take_first_row_as_names(self) -> None:
        """For a header that passed for data, because its names are numbers or dates."""
        first, *body = (
            Row(line, cells)
            for line, cells in zip(self.cells.index, self.cells.to_numpy().tolist(), strict=True)
        )
        if not body:
            raise self.error("there are no rows of data. Check the file.")
        self.cells, self.has_header = cell_frame(Layout(first.cells, True, body, skipped=[])), True
        self.notes[0] = self.notes[0].replace(", with no header", "")

    def line(self, row: int) -> int:
        return row if self.lines is None else int(self.lines[row])

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def error(self, message: str) -> EpimesaError:
        return EpimesaError(f"{self.name}: {message}")

    def cell_error(self, column: str, cell: str, problem: str) -> EpimesaError:
        """An error that points at the first such cell of the column."""
        line = self.line((self.cells[column] == cell).idxmax())
        return self.error(f"line {line}, column {shown(column)}: {shown(cell)} {problem}")

    @functools.cached_property
    def _marks_in_file(self) -> list[str]:
        numeric = [column for column in self.columns if self.share_of_numbers(column) == 1]
        return list(numerals.proven_marks(cell for name in numeric for cell in self.cells[name].unique()))

    def _decimal_mark(self, column: str, cells: pd.Series, expected: numerals.Expected) -> str:
        if proven := numerals.proven_marks(cells.unique()):
            return next(iter(proven))
        doubtful = next(filter(numerals.is_ambiguous, cells.unique()), None)
        if doubtful is None:
            return "."
        if len(self._marks_in_file) == 1:
            return self._marks_in_file[0]
        if likely := numerals.likely_mark(list(cells), self.delimiter, expected):
            return likely
        point, comma = (f"{numerals.parse_number(doubtful, mark):g}" for mark in ".,")
        problem = f"is {point} with {option('decimal', '.')} and {comma} with {option('decimal', ',')}, and"
        raise self.cell_error(
            column, doubtful, f"{problem} nothing in the file says which. Give one of the two."
        )

    def _note_format(self, numbers: dict[str, float | None]) -> None:
        if any(note.startswith("Numbers like") for note in self.notes):
            return
        for cell, number in numbers.items():
            if "," in cell or numerals.is_ambiguous(cell):
                self.note(
                    f"Numbers like {shown(cell)} are read as {number:.15g} ({option('decimal')} changes that)."
                )
                return


def find_column(name: object, columns: Iterable[str], context: str = "") -> str:
    """The one of `columns` that `name` means. An exact match wins; else case and spacing do not matter."""
    columns = list(columns)
    if isinstance(name, str) and name in columns:
        return name
    wanted = "".join(words(clean(str(name))))
    matches = [column for column in columns if wanted and "".join(words(str(column))) == wanted]
    if len(matches) > 1:
        raise EpimesaError(f"Column {name!r} could be {listed(map(shown, matches))}; spell it exactly.")
    if not matches:
        raise unknown("column", name, columns, context)
    return matches[0]


def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    missing: object = None,
) -> Table:
    """Read a text table, a workbook or a DataFrame. Options left at None are settled from the file.

    Columns without a name are called "column 1", "column 2" and so on, by their place.
    """
    name = source_name(source)
    if decimal is not None:
        one_of(decimal, numerals.DECIMAL_MARKS, "decimal mark")
    if header not in (None, True, False):
        raise EpimesaError(f"header is {header!r}; give True or False. Title rows are found without help.")
    with errors_naming(name), without_collecting_garbage():
        if isinstance(source, pd.DataFrame):
            layout, form, delimiter = _frame_layout(source), "it stands", None
        else:
            rows, form, delimiter = file_rows(read_content(source), sheet, encoding, delimiter)
            layout = find_layout(rows, header)
    table = Table(name, cell_frame(layout), layout.has_header, delimiter, decimal, skipped=layout.skipped)
    if missing is not None:
        table.missing |= {as_text(mark).casefold() for mark in one_or_many(missing)}
        table.takes_marks = True
    table.note(f"Read {name} as {form}{'' if layout.has_header else ', with no header'}.")
    if layout.skipped:
        table.note(describe_skipped(layout.skipped))
    return table


def one_or_many(option: object) -> list[object]:
    """An option that takes one value or several, as a list."""
    return list(option) if isinstance(option, Iterable) and not isinstance(option, str) else [option]


@contextlib.contextmanager
def errors_naming(name: str) -> Iterator[None]:
    """Begin the message of any error with the name of the file."""
    try:
        yield
    except EpimesaError as error:
        raise EpimesaError(f"{name}: {error}") from error.__cause__


def file_rows(
    content: bytes | str, sheet: str | None, encoding: str | None, delimiter: str | None
) -> tuple[list[Row], str, str | None]:
    """The rows of a workbook or a text, a description of its form, and its delimiter."""
    if isinstance(content, bytes) and content.startswith(ZIP_SIGNATURE):
        return *read_workbook(content, sheet), None
    if sheet is not None:
        raise EpimesaError(
            f"this is not an .xlsx workbook, so it has no sheet {sheet!r}. Leave {option('sheet')} out."
        )
    text, encoding = (content, "plain") if isinstance(content, str) else decode(content, encoding)
    rows, delimiter = split_text(text, delimiter)
    if all(len(row.cells) == 1 for row in rows):
        return rows, f"one column of text in {encoding}", None
    return (
        rows,
        f"text separated by {DELIMITER_NAMES.get(delimiter, repr(delimiter))}, in {encoding}",
        delimiter,
    )


def _frame_layout(frame: pd.DataFrame) -> Layout:
    """A DataFrame's cells, with its index if that means something. Lines count its rows from 1."""
    check_cell_count(frame.size)
    is_row_number = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    if not is_row_number and not set(frame.index.names) <= set(frame.columns):
        levels = [level or "" for level in frame.index.names]
        frame = frame.reset_index(names=levels, allow_duplicates=True)
    if frame.empty:
        raise EpimesaError("there are no rows of data.")
    has_header = not isinstance(frame.columns, pd.RangeIndex)
    names = [as_text(name) if has_header else "" for name in frame.columns]
    rows = frame.itertuples(index=False, name=None)
    body = [Row(line, list(map(as_text, values))) for line, values in enumerate(rows, start=1)]
    return Layout(names, has_header, body, skipped=[])


def cell_frame(layout: Layout) -> pd.DataFrame:
    cells = np.array([row.cells for row in layout.body], dtype=object)
    columns: dict[str, np.ndarray] = {}
    for index, name in enumerate(layout.names):
        if name or any(cells[:, index]):
            name = name or f"column {index + 1}"
            while name in columns:
                name = f"{name} (column {index + 1})"
            columns[name] = cells[:, index]
    return pd.DataFrame(columns, index=[row.line for row in layout.body], dtype=object)
