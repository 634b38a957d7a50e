"""No module imports itself by way of others, not even inside a function or for annotations alone."""

import ast
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import pytest

PACKAGE = Path(__file__).parents[2] / "epimesa"


def imported_names(file: Path, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else None
            source = ".".join(filter(None, [above, node.module]))
            yield from (f"{source}.{each.name}" for each in node.names)


def circles(folder: Path) -> list[str]:
    """One circle from each knot of modules."""
    paths = {file: file.relative_to(folder.parent).with_suffix("").parts for file in folder.rglob("*.py")}
    modules = {file: ".".join(parts).removesuffix(".__init__") for file, parts in paths.items()}
    known, graph = set(modules.values()), nx.DiGraph()
    for file, module in modules.items():
        for name in imported_names(file, ".".join(paths[file][:-1])):
            target = name if name in known else name.rpartition(".")[0]
            if target in known and target != module:
                graph.add_edge(module, target)
    knots = [graph.subgraph(each) for each in nx.strongly_connected_components(graph) if len(each) > 1]
    return sorted(" -> ".join(source for source, _ in nx.find_cycle(knot)) for knot in knots)


def test_no_modules_import_each_other():
    assert circles(PACKAGE) == []


@pytest.mark.parametrize(
    "back",
    [
        "import kit.a",
        "from . import a",
        "def f():\n    from kit.a import x",
        "if TYPE_CHECKING:\n    from .a import X",
    ],
)
def test_a_circle_is_found_wherever_its_import_stands(tmp_path, back):
    folder = tmp_path / "kit"
    folder.mkdir()
    for name, text in {"__init__": "", "a": "from kit.b import y", "b": back}.items():
        (folder / f"{name}.py").write_text(text)
    assert len(circles(folder)) == 1
