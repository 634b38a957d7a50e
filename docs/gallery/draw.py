"""Remake the gallery's pictures from its examples: python docs/gallery/draw.py [PAGE ...]"""

import io
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

GALLERY = Path(__file__).resolve().parent
INCLUDE = re.compile(r'--8<-- "(examples/\w+\.py)"')


def draw(page: Path) -> None:
    (example,) = INCLUDE.findall(page.read_text("utf-8"))
    runpy.run_path(str(GALLERY.parents[1] / example), run_name="__main__")
    (number,) = plt.get_fignums()
    drawn = io.BytesIO()
    plt.figure(number).savefig(drawn, dpi=90, bbox_inches="tight")
    plt.close("all")
    # A palette makes the file a third of the size.
    small = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(page.with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    plt.switch_backend("agg")
    pages = {page.stem: page for page in sorted(GALLERY.glob("*.md")) if page.stem != "index"}
    if unknown := set(sys.argv[1:]) - set(pages):
        sys.exit(f"There is no page {min(unknown)!r}. Choose from: {', '.join(pages)}.")
    for name in sys.argv[1:] or pages:
        print(f"== {name}")
        draw(pages[name])
