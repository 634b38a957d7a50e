"""Pictures as the browser gets them: SVG paths on a square of `SIDE` units, with their texts apart.

Matplotlib would take longer over one frame than a dozen of these do.
"""

import base64
import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from PIL import Image

from epimesa.compiled.struct import Floats
from epimesa.plotting.style import INK

SIDE = 1000
_MOST_POINTS = 1200


@dataclass(frozen=True)
class Axis:
    low: float = 0.0
    high: float = 1.0
    label: str = ""

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, float) - self.low) / (self.high - self.low or 1)

    def ticks(self) -> list[dict[str, Any]]:
        if not self.label:
            return []
        values = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        return [
            {"at": round(100 * at, 2), "text": _tick_text(value)}
            for value, at in zip(values, self.share(values).tolist(), strict=True)
            if -1e-9 <= at <= 1 + 1e-9
        ]


def _tick_text(value: float) -> str:
    size, suffix = (1e6, "M") if abs(value) >= 1e6 else (1e3, "k") if abs(value) >= 1e4 else (1, "")
    return f"{value / size + 0:g}{suffix}"


@dataclass
class Picture:
    """A map, or with labelled axes a chart. `background` is an image that stays from frame to frame."""

    name: str
    caption: str
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    background: str = ""
    hint: str = ""  # what a click does
    shapes: list[dict[str, Any]] = field(default_factory=list)
    marks: list[dict[str, Any]] = field(default_factory=list)

    def as_data(self) -> dict[str, Any]:
        axes = {
            name: {"label": axis.label, "ticks": axis.ticks()}
            for name, axis in (("x", self.x), ("y", self.y))
        }
        return {
            "name": self.name,
            "caption": f"{self.caption} {self.hint}".strip(),
            "shapes": self.shapes,
            "marks": self.marks,
            **axes,
        }

    def units(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return SIDE * self.x.share(x), SIDE * (1 - self.y.share(y))

    def path(self, name: str, d: str, **style: Any) -> None:
        """`style` has SVG's attributes, with underscores for dashes."""
        attributes = {key.replace("_", "-"): each for key, each in {"fill": "none", **style}.items()}
        self.shapes.append({"name": name, "attributes": {"d": d, **attributes}})

    def line(self, name: str, x: ArrayLike, y: ArrayLike, colour: str, width: float, **style: Any) -> None:
        """`width` is in ems, so that lines grow with the text on a projector."""
        across, down = self.units(x, y)
        kept = thinned(np.flatnonzero(np.isfinite(down)), _MOST_POINTS)
        d = "M" + joined("%.1f %.1f ", across[kept], down[kept]) + "h0" if len(kept) else ""
        self._stroke(name, d, colour, width, **style)

    def points(self, name: str, x: ArrayLike, y: ArrayLike, colour: str, width: float) -> None:
        self._stroke(name, joined("M%.1f %.1fh0", *self.units(x, y)), colour, width)

    def _stroke(self, name: str, d: str, colour: str, width: float, **style: Any) -> None:
        self.path(
            name, d, stroke=colour, stroke_width=f"{width}em", vector_effect="non-scaling-stroke", **style
        )

    def discs(self, name: str, centres: Floats, colour: str, radius: float, **style: Any) -> None:
        """On a map, with `radius` as a share of its width. Each is a line of no length with round ends."""
        d = joined("M%.1f %.1fh0", *self.units(*centres.T))
        self.path(name, d, stroke=colour, stroke_width=round(2 * SIDE * radius, 2), **style)

    def ring(self, centre: Floats, radius: float) -> None:
        """Mark what was picked."""
        (across, down), r = self.units(*centre), SIDE * radius
        d = f"M{across - r:.1f} {down:.1f}a{r:.1f} {r:.1f} 0 1 0 {2 * r:.1f} 0a{r:.1f} {r:.1f} 0 1 0 {-2 * r:.1f} 0"
        self._stroke("halo", d, "white", 0.45)
        self._stroke("picked", d, INK, 0.2)

    def image(self, name: str, source: str, top: float = 1.0) -> None:
        """Across the whole width, from the bottom up to the share `top` of the height."""
        box = {"x": 0, "y": SIDE * (1 - top), "width": SIDE, "height": SIDE * top}
        self.shapes.append({"name": name, "image": source, "attributes": box})

    def mark(self, x: float, text: str) -> None:
        self.marks.append({"at": round(100 * float(self.x.share(x)), 2), "text": text})


def joined(pattern: str, *columns: Floats) -> str:
    """The pattern filled in for each row."""
    return (pattern * len(columns[0])) % tuple(np.column_stack(columns).ravel().tolist())


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def indexed_image(codes: np.ndarray, colours: Sequence[str]) -> str:
    """A PNG in which each byte is a colour's position. The first colour is transparent."""
    image = Image.fromarray(codes.astype(np.uint8, copy=False))
    image.putpalette(b"".join(bytes.fromhex(colour[1:]) for colour in colours))
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1, compress_type=zlib.Z_RLE, transparency=0)
    return data_address(file.getvalue())


def data_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
