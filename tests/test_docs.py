"""The code in the README, the manual and the examples runs, and the manual lists the public API."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import epimesa as em

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(page.read_text("utf-8"))
]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_pages_code_runs(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(BLOCK.findall(page.read_text("utf-8"))), "utf-8")
    assert "em" in runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_an_example_runs_and_is_in_the_manual(example):
    runpy.run_path(str(example), run_name="__main__")
    include = f'--8<-- "examples/{example.name}"'
    assert any(include in page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    if any(include in page.read_text("utf-8") for page in ROOT.glob("docs/gallery/*.md")):
        assert len(plt.get_fignums()) == 1  # the picture that docs/gallery/draw.py saves


def test_the_api_page_lists_exactly_the_public_names():
    listed = re.findall(
        r"^::: epimesa\.(\w+)$", (ROOT / "docs/reference/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(set(listed) - {"scenarios", "app"}) == sorted(em.__all__)


def test_the_gallery_shows_each_of_its_pages():
    gallery = ROOT / "docs/gallery"
    shown = re.findall(r"\]\(([\w-]+)\.png\)\]\(\1\.md\)", (gallery / "index.md").read_text("utf-8"))
    assert set(shown) == {page.stem for page in gallery.glob("*.md")} - {"index"}
    assert set(shown) == {picture.stem for picture in gallery.glob("*.png")}
