"""Colours for all that is no state. The states' key is always on the page, so none of these is in their palette."""

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex

KINDS = (
    "#6A3DBF",
    "#E0C200",
    "#8C510A",
    "#00C8D7",
    "#E7198A",
    "#8FD14F",
    "#01464B",
    "#B9A9F0",
    "#F7B799",
    "#5C0A14",
)
SINGLE_CURVE = "#1B1B3A"
_SHADES = LinearSegmentedColormap.from_list("violet", ["#E3C4FF", "#9333EA", "#20004A"])


def shades(count: int) -> list[str]:
    """From light to dark, for values that have an order."""
    return [to_hex(each) for each in _SHADES(np.linspace(0, 1, count))]
