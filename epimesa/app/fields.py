"""The entries of a form: what the browser is told of each, and how its answer is read."""

import fractions
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from epimesa.app.limits import LARGEST_UPLOAD, LARGEST_WHOLE_NUMBER, check_limit
from epimesa.support.errors import EpimesaError

NUMBER, WHOLE, CHOICE, SWITCH, TEXT, FILE = "number", "whole", "choice", "switch", "text", "file"


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes = field(repr=False)

    def open(self) -> io.BytesIO:
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


@dataclass(frozen=True)
class Field:
    """`slider` is its low end, high end and step; `choices` maps what is shown to what it means."""

    name: str
    label: str
    kind: str
    default: Any = None
    slider: tuple[float, float, float] | None = None
    choices: Mapping[str, Any] = field(default_factory=dict)
    most: float = LARGEST_WHOLE_NUMBER
    is_live: bool = False
    is_extra: bool = False

    def shown(self, value: Any) -> dict[str, Any]:
        return {
            "name": self.name,
            "label": self.label,
            "kind": self.kind,
            "value": bool(value) if self.kind == SWITCH else self.text(value),
            "slider": self.slider,
            "choices": list(self.choices),
            "live": self.is_live,
            "extra": self.is_extra,
            "largest": LARGEST_UPLOAD,
        }

    @property
    def short_label(self) -> str:
        """Without the unit or remark at its end."""
        return self.label.partition(", ")[0].partition(" (")[0]

    def text(self, value: Any) -> str:
        if self.kind == SWITCH:
            return "on" if value else "off"
        if self.kind == CHOICE:
            return next((text for text, each in self.choices.items() if each == value), "")
        if isinstance(value, Upload):
            return value.name
        if isinstance(value, float):
            return (
                f"{value:.0f}"
                if value.is_integer() and abs(value) < 1e15
                else f"{value:.5g}".replace("e-0", "e-")
            )
        return "" if value is None else str(value)

    def read(self, answer: Any) -> Any:
        """The value behind what was typed, chosen or sent."""
        if self.kind == CHOICE:
            return self.choices.get(answer, self.default)
        if self.kind in (NUMBER, WHOLE):
            return self._number(str(answer).strip())
        return bool(answer) if self.kind == SWITCH else answer

    def _number(self, text: str) -> float | int | None:
        if not text:
            return self.default
        try:
            number = float(fractions.Fraction(text) if "/" in text and "e" not in text.lower() else text)
        except (ValueError, ArithmeticError):
            number = math.nan
        if not math.isfinite(number):
            example = "2500" if self.kind == WHOLE else "0.25 or 1/3"
            raise EpimesaError(f"“{self.label}” is {text[:40]!r}; give a number, such as {example}.")
        if self.kind == NUMBER:
            return number
        if not number.is_integer():
            raise EpimesaError(f"“{self.label}” is {text}; give a whole number.")
        check_limit(f"“{self.label}”", number, self.most)
        return int(number)


def choice(name: str, label: str, values: Any, default: Any = None, **options: Any) -> Field:
    """A list of values, or a mapping of texts to them. The first is the default, unless one is given."""
    choices = dict(values) if isinstance(values, Mapping) else {str(each): each for each in values}
    first = next(iter(choices.values()), None)
    return Field(name, label, CHOICE, first if default is None else default, choices=choices, **options)


class Uploads:
    """Puts together the files that the browser sends in pieces."""

    def __init__(self) -> None:
        self._received = bytearray()

    def add(self, name: str, size: int, offset: int, piece: bytes) -> Upload | None:
        """The file, once it is whole."""
        if max(size, offset + len(piece)) > LARGEST_UPLOAD:
            raise EpimesaError(
                f"{name} has {size / 1e6:.1f} MB, above the app's limit of {LARGEST_UPLOAD / 1e6:g} MB. "
                "Keep only the rows and columns that you need."
            )
        if offset == 0:
            self._received.clear()
        if offset != len(self._received):
            raise EpimesaError(f"Part of {name} was lost on the way; choose it again.")
        self._received += piece
        return Upload(name, bytes(self._received)) if len(self._received) >= size else None
