"""The gallery's pictures. `epimesa app NAME --save-picture` makes them, so that the gallery builds no model."""

import base64
import html
import io
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from epimesa.app.limits import MOST_STEPS
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.live_run import LiveRun, finished
from epimesa.app.views.curves import Chart, ChartOptions
from epimesa.app.views.measures import COUNTS
from epimesa.app.views.picture import SIDE, Picture, data_address
from epimesa.support.files import write_text

_FOLDER = Path(__file__).with_name("gallery")
_WIDTH, _HEIGHT, _MARGIN = 400, 160, 8
_BACKGROUND_PIXELS = 280


def path_of(config: Configuration) -> Path | None:
    """In the package for a built-in scenario, and beside the file of a user's model."""
    if config.is_built_in:
        return _FOLDER / f"{config.name}.svg"
    return config.file and config.file.with_suffix(f".{config.name}.svg")


def thumbnail_of(config: Configuration) -> str | None:
    """The source of an image, if a picture was made."""
    path = path_of(config)
    return data_address(path.read_bytes(), "image/svg+xml") if path and path.is_file() else None


def drawn(config: Configuration) -> str:
    """The world when the most are infected, beside the curves of the whole run."""
    last = finished(config, None)
    counts = last.plots[COUNTS]
    infected = sum(counts[state].values for state in last.info.infected_states)
    run = LiveRun(config)
    run.advance(int(np.argmax(infected)) if last.info.infected_states else MOST_STEPS)
    chart = Chart(last.info, ChartOptions(), last.t or 1, last.plots)
    side = _HEIGHT - 2 * _MARGIN
    world = last.pictures[-1] if last.pictures[-1].x.label else run.frame().pictures[0]
    panels = (
        _panel(world, _MARGIN, side),
        _panel(chart.picture(), side + 4 * _MARGIN, _WIDTH - side - 5 * _MARGIN),
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" font-size="11" '
        f'stroke-linecap="round" stroke-linejoin="round">{"".join(panels)}</svg>\n'
    )


def _panel(picture: Picture, left: int, width: int) -> str:
    whole = {"width": SIDE, "height": SIDE}
    shapes = [{"image": _shrunk(picture.background), "attributes": whole}] if picture.background else []
    axes = f'<path d="M0 0V{SIDE}H{SIDE}" fill="none" stroke="#999" vector-effect="non-scaling-stroke"/>'
    return (
        f'<svg x="{left}" y="{_MARGIN}" width="{width}" height="{_HEIGHT - 2 * _MARGIN}" viewBox="0 0 {SIDE} {SIDE}" '
        f'preserveAspectRatio="none" overflow="visible">{axes * bool(picture.x.label)}'
        f"{''.join(map(_element, [*shapes, *picture.shapes]))}</svg>"
    )


def _element(shape: dict[str, Any]) -> str:
    image = {"href": shape["image"], "preserveAspectRatio": "none"} if "image" in shape else {}
    if image and "name" in shape:  # its pixels are cells, unlike a background's
        image["style"] = "image-rendering:pixelated"
    attributes = (
        f'{name}="{html.escape(str(each))}"' for name, each in (shape["attributes"] | image).items()
    )
    return f"<{'image' if image else 'path'} {' '.join(attributes)}/>"


def _shrunk(source: str) -> str:
    image, file = Image.open(io.BytesIO(base64.b64decode(source.partition(",")[2]))), io.BytesIO()
    on_white = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")).convert(
        "L"
    )
    on_white.resize((_BACKGROUND_PIXELS, _BACKGROUND_PIXELS)).quantize(8).save(file, "PNG", optimize=True)
    return data_address(file.getvalue())


def save_thumbnail(config: Configuration) -> Path:
    path = path_of(config)
    assert path is not None
    write_text(path, drawn(config))
    return path
