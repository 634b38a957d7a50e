"""The rows of an .xlsx workbook."""

import io
import warnings
import zipfile
from typing import Any

from epimesa.data.tables.cells import Row, as_text, is_value, listed, shown
from epimesa.data.tables.sources import check_cell_count
from epimesa.support.errors import EpimesaError, unknown
from epimesa.support.hints import option

ZIP_SIGNATURE = b"PK\x03\x04"
_LARGEST_UNPACKED = 500_000_000


def read_workbook(content: bytes, sheet: str | None) -> tuple[list[Row], str]:
    """The rows of the named sheet, or of the first that holds a table, and a description of it."""
    import openpyxl

    try:
        _check_unpacked_size(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows, title = _chosen_sheet(book.worksheets, sheet)
    except EpimesaError:
        raise
    except Exception as error:  # a damaged archive can raise nearly anything in zipfile, zlib or the XML
        raise EpimesaError(
            f"this is a damaged workbook or another kind of zip archive ({shown(error)}). "
            "Unpack it, or save the table as .xlsx or CSV."
        ) from error
    others = [shown(name) for name in book.sheetnames if name != title]
    choice = f" ({option('sheet')} chooses among the others: {listed(others)})" if others else ""
    return rows, f"an Excel workbook, sheet {shown(title)}{choice}"


def sheets_with_tables(content: bytes) -> list[str]:
    """The names of the visible sheets that hold a table, in a workbook that `read_workbook` has opened."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        return [
            each.title for each in sheets if each.sheet_state == "visible" and _holds_a_table(_rows(each))
        ]


def _check_unpacked_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
            raise EpimesaError(
                f"the workbook unpacks to more than the limit of {_LARGEST_UNPACKED / 1e6:g} MB. "
                "Save the sheet that you need as CSV."
            )


def _chosen_sheet(sheets: list[Any], wanted: str | None) -> tuple[list[Row], str]:
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == str(wanted).strip().casefold():
                return _rows(sheet), sheet.title
        raise unknown("sheet", wanted, [sheet.title for sheet in sheets])
    for sheet in sheets:
        if sheet.sheet_state == "visible" and _holds_a_table(rows := _rows(sheet)):
            return rows, sheet.title
    return _rows(sheets[0]), sheets[0].title


def _holds_a_table(rows: list[Row]) -> bool:
    """A cover sheet has a date or a version here and there; a table has values in most rows."""
    first_rows = rows[:200]
    return sum(any(map(is_value, row.cells)) for row in first_rows) > len(first_rows) / 2


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    rows, cells_seen = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells_seen += len(values) + 1
        check_cell_count(cells_seen)
        cells = ["" if value is None else as_text(value) for value in values]
        if any(cells):
            rows.append(Row(line, cells))
    width = max((len(row.cells) for row in rows), default=0)
    check_cell_count(width * len(rows))
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
