"""Pictures as the browser gets them: SVG paths on a square of `SIDE` units, with their texts apart.

Matplotlib would take longer over one frame than a dozen of these do.
"""

import base64
import functools
import io
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from PIL import Image

from epimesa.compiled.struct import Floats
from epimesa.plotting.style import GREY, INK

SIDE = 1000
_MOST_POINTS = 1200
_MOST_NAMES = 6  # on an axis


@dataclass(frozen=True)
class Axis:
    low: float = 0.0
    high: float = 1.0
    label: str = ""
    is_log: bool = False
    names: tuple[str, ...] = ()  # of the places 0, 1, 2 and so on

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis they lie. What lies below a log axis is NaN."""
        values = np.asarray(values, float)
        if self.is_log:
            return np.log(np.where(values >= self.low, values, np.nan) / self.low) / math.log(
                self.high / self.low
            )
        return (values - self.low) / (self.high - self.low or 1)

    @functools.lru_cache(maxsize=64)  # noqa: B019 (an axis is a few numbers)
    def ticks(self) -> list[dict[str, Any]]:
        if not self.label:
            return []
        if self.names:
            named = range(0, len(self.names), math.ceil(len(self.names) / _MOST_NAMES))
            return [{"at": round(100 * float(self.share(k)), 2), "text": self.names[k]} for k in named]
        values = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        if self.is_log:
            values = 10.0 ** np.arange(math.ceil(math.log10(self.low)), math.log10(self.high))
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
    labels: list[dict[str, Any]] = field(default_factory=list)
    legend: list[dict[str, Any]] = field(default_factory=list)
    notes: list[dict[str, str]] = field(default_factory=list)  # lines below it: a number and a text
    hover: list[dict[str, Any]] = field(default_factory=list)

    def as_data(self) -> dict[str, Any]:
        axes = {
            name: {
                "label": axis.label,
                "ticks": axis.ticks(),
                "low": axis.low,
                "high": axis.high,
                "names": axis.names,
            }
            for name, axis in (("x", self.x), ("y", self.y))
        }
        return {
            "name": self.name,
            "caption": f"{self.caption} {self.hint}".strip(),
            "shapes": self.shapes,
            "marks": self.marks,
            "labels": self.labels,
            "legend": self.legend,
            "notes": self.notes,
            "hover": self.hover,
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
        kept = thinned(np.arange(len(down)), _MOST_POINTS)
        is_known = np.isfinite(down[kept])
        pieces = np.split(kept[is_known], np.flatnonzero(np.diff(np.flatnonzero(is_known)) > 1) + 1)
        d = "".join(f"M{joined('%.1f %.1f ', across[each], down[each])}h0" for each in pieces if len(each))
        self._stroke(name, d, colour, width, **style)

    def points(self, name: str, x: ArrayLike, y: ArrayLike, colour: str, width: float) -> None:
        across, down = self.units(x, y)
        is_known = np.isfinite(down)
        self._stroke(name, joined("M%.1f %.1fh0", across[is_known], down[is_known]), colour, width)

    def spokes(self, name: str, centre: Floats, ends: Floats, colour: str, width: float) -> None:
        start = "M{:.1f} {:.1f}".format(*self.units(*centre))
        self._stroke(name, joined(f"{start}L%.1f %.1f", *self.units(*ends.T)), colour, width)

    def links(self, name: str, ends: Floats, colour: str, width: float) -> None:
        """`ends` is by link, end and coordinate."""
        d = joined("M%.0f %.0fL%.0f %.0f", *self.units(*ends[:, 0].T), *self.units(*ends[:, 1].T))
        self.path(name, d, stroke=colour, stroke_width=width)

    def boxes(self, name: str, first: Any, opposite: Any, **style: Any) -> None:
        """Each of the two corners is a pair of arrays, x and y."""
        (left, top), (right, bottom) = self.units(*first), self.units(*opposite)
        self.path(name, joined("M%.1f %.1fH%.1fV%.1fH%.1fz", left, top, right, bottom, left), **style)

    def offer_on_hover(self, name: str, source: str, colour: str, x: np.ndarray, y: np.ndarray) -> None:
        """The browser tabulates the values nearest to the pointer, with a row for each source."""
        kept = thinned(np.flatnonzero(np.isfinite(y)), _MOST_POINTS)
        if len(kept):
            self.hover.append(
                {
                    "name": name,
                    "source": source,
                    "colour": colour,
                    "x": x[kept].tolist(),
                    "y": y[kept].tolist(),
                }
            )

    def label(self, x: float, y: float, text: str, colour: str = "") -> None:
        """Without a colour, it is a run's number in a ring."""
        place = {"x": 100 * float(self.x.share(x)), "y": 100 * float(self.y.share(y))}
        self.labels.append({**place, "text": text, "colour": colour})

    def _stroke(self, name: str, d: str, colour: str, width: float, **style: Any) -> None:
        self.path(
            name, d, stroke=colour, stroke_width=f"{width}em", vector_effect="non-scaling-stroke", **style
        )

    def discs(self, name: str, centres: Floats, colour: str, radius: float, **style: Any) -> None:
        """On a map, with `radius` as a share of its width. Each is a line of no length with round ends."""
        d = joined("M%.1f %.1fh0", *self.units(*centres.T))
        self.path(name, d, stroke=colour, stroke_width=round(2 * SIDE * radius, 2), **style)

    def circles(self, name: str, centres: Floats, radii: Floats, **style: Any) -> None:
        """The same, each with a radius of its own."""
        (across, down), r = self.units(*centres.T), SIDE * radii
        self.path(name, joined("M%.1f %.1fa%.1f %.1f 0 1 0 .1 0z", across, down - r, r, r), **style)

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

    def mark(self, marks: Sequence[tuple[float, str]]) -> None:
        """Places on the x axis. Those without a text get only a tick, above the plot, where no curve runs."""
        self.marks = [
            {"at": round(100 * float(self.x.share(x)), 2), "text": text} for x, text in marks if text
        ]
        if silent := [x for x, text in marks if not text]:
            self._stroke("ticks", joined("M%.1f -2v-14", SIDE * self.x.share(silent)), GREY, 0.08)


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


def data_address(file: bytes, kind: str = "image/png") -> str:
    return f"data:{kind};base64,{base64.b64encode(file).decode()}"
