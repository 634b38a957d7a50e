"""From a path or an open file to bytes, and from bytes to text."""

import codecs
import os
import re
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from epimesa.support.errors import EpimesaError
from epimesa.support.hints import option

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame

LARGEST_FILE = 200_000_000
MOST_CELLS = 50_000_000

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF; copy its table into a spreadsheet and save that",
    b"PAR1": "a Parquet file; load it with pandas and pass the DataFrame",
    b"version https://git-lfs": "a Git LFS pointer; download the file that it points to",
}
_NON_LATIN_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_SNIFFED_BYTES = 4096


def source_name(source: Any) -> str:
    """What messages call the source."""
    if isinstance(source, pd.DataFrame):
        return "the DataFrame"
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return (Path(name).name or "the file") if isinstance(name, str | os.PathLike) else "the file"


def read_content(source: Any) -> bytes | str:
    """All that the source holds, unless that is too much."""
    try:
        if isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                content = file.read(LARGEST_FILE + 1)
        elif hasattr(source, "read"):
            content = source.read(LARGEST_FILE + 1)
            if not content and getattr(source, "seekable", bool)():  # just written, or read once before
                source.seek(0)
                content = source.read(LARGEST_FILE + 1)
        else:
            raise TypeError(f"it is of type {type(source).__name__}")
    except (OSError, TypeError, ValueError) as error:
        cause = f"{error.strerror}: {source}" if isinstance(error, OSError) and error.strerror else error
        raise EpimesaError(
            f"cannot be read ({cause}). Give the path of a file, a file opened with 'rb', or a DataFrame."
        ) from None
    if len(content) > LARGEST_FILE:
        raise EpimesaError(
            f"the file is larger than the limit of {LARGEST_FILE / 1e6:g} MB. "
            "Keep only the rows and columns that you need."
        )
    return content


def check_cell_count(cells: int) -> None:
    if cells > MOST_CELLS:
        raise EpimesaError(
            f"the table is larger than the limit of {MOST_CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding for the account."""
    for signature, description in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise EpimesaError(f"this is {description}.")
    encoding = encoding or _marked_encoding(content)
    try:
        text, name = (content.decode(encoding), encoding) if encoding else _decode_unmarked(content)
    except (LookupError, TypeError):
        raise EpimesaError(
            f"{option('encoding', encoding)} is unknown; give one such as 'utf-8' or 'cp1252'."
        ) from None
    except ValueError as error:
        raise EpimesaError(
            f"this is not {encoding} text ({error}). Give the right {option('encoding')}."
        ) from None
    _check_is_text(text[:_SNIFFED_BYTES])
    return text, name


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: every other byte of a digit or a Latin letter is zero.
    even, odd = content[:_SNIFFED_BYTES:2], content[1:_SNIFFED_BYTES:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "UTF-16-LE"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "UTF-16-BE"
    return None


def _decode_unmarked(content: bytes) -> tuple[str, str]:
    """UTF-8, or else a code page. A wrong code page can garble names, but not digits."""
    try:
        return content.decode("utf-8"), "UTF-8"
    except UnicodeDecodeError:
        text = content.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if len(re.findall("[\x80-\ud7ff\ue000-\uffff]", text)) > 2 * strays:
        as_western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return text.translate(as_western), "UTF-8 (with stray cp1252 bytes)"
    encoding = _likeliest_code_page(content)
    return content.decode(
        encoding, "replace"
    ), f"{encoding} (a guess: give {option('encoding')} if names look wrong)"


def _likeliest_code_page(content: bytes) -> str:
    # Western words have an accent here and there; other scripts have no ASCII in a whole word.
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "cp1252"
    import charset_normalizer

    names = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]+", content[:1_000_000])))
    best = charset_normalizer.from_bytes(names, cp_isolation=_NON_LATIN_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _check_is_text(start: str) -> None:
    if len(re.findall("[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise EpimesaError("this is neither text nor an .xlsx workbook. Save the table as CSV or .xlsx.")
    if re.match(r'[\s\ufeff]*(<(!doctype|html|\?xml|table)|\[?\s*\{\s*")', start, re.IGNORECASE):
        raise EpimesaError("this is a web page, XML or JSON. Download the table itself, as CSV or .xlsx.")
