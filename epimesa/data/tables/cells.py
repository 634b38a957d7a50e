"""What a single cell holds: nothing, a number, a date or words."""

import datetime
import numbers
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Row(NamedTuple):
    """The cells of a row, and its line number as an editor or a spreadsheet shows it."""

    line: int
    cells: list[str]


MISSING_MARKS = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "nat", "<na>", "null", "none", "nd", "n.d.", "n/d", "nr", "k.a."}
    | {"x", "?", "-", "--", "---", "–", "—", ".", "..", "...", "…", ":", "*", "**", "\\n"}
    | {"missing", "unknown", "no data", "not available", "not reported", "suppressed"}
    | {"#n/a", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!", "#nv"}
)

_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari janner",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # juin or juillet
}

# Full-width forms become ASCII one by one, because NFKC would also turn the footnoted 12¹ into 121.
_PLAIN_FORMS: dict[int, int | None] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_FORMS |= {ord("−"): ord("-")} | dict.fromkeys(map(ord, "\0\x1a\ufeff\u200b\u200e\u200f"))
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,'’ ]*(e[-+]?\d+)?[ %*†‡¹²³]*", re.IGNORECASE)
_DATE_IN_DIGITS = re.compile(
    r"(\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,4}日?|\d{4}[-/ ]?w?\d{1,2})([ t,]+\d\d?:.*)?", re.IGNORECASE
)
_LONGEST_VALUE = 60
_MOST_LISTED = 6


def clean(text: str) -> str:
    """Trim a cell, and give its spaces, accents and digits one spelling."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_PLAIN_FORMS))
    return " ".join(text.split())


def as_text(value: Any) -> str:
    """Write a typed value, from a workbook or a DataFrame, so that it can be read in only one way."""
    if isinstance(value, str):
        return clean(value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, numbers.Integral | np.bool_):
        return str(value)
    if isinstance(value, numbers.Real):
        text = repr(float(value)).removesuffix(".0")
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # 1.234 could pass for 1234
    return clean(str(value))


def unaccented(text: str) -> str:
    """The text in lower case and without accents."""
    letters = unicodedata.normalize("NFD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(name: str) -> list[str]:
    """The words of a name, however they are joined: in_bed, "In bed" and inBed give the same."""
    return re.findall(r"[^\W_]+|%", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING_MARKS


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date. This finds the table; parsing comes later."""
    if len(cell) > _LONGEST_VALUE:
        return False
    if _NUMBER.fullmatch(cell) or _DATE_IN_DIGITS.fullmatch(cell):
        return True
    letters = re.findall(r"[^\W\d_]{3,}", unaccented(cell))
    return len(letters) <= 2 and any(word in MONTHS for word in letters) and bool(re.search(r"\d", cell))


def shown(cell: object) -> str:
    """A cell quoted for a message: short, and with control characters escaped."""
    text = str(cell)
    return repr(text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "...")


def listed(items: Iterable[object]) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - _MOST_LISTED:,} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
