"""A table of cities and a table of flows, read as a graph."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from epimesa.data.tables import Source, Table, read_table
from epimesa.data.tables.cells import shown, words
from epimesa.support.errors import EpimesaError, unknown

# Each column, with the headings that are taken for it, the likeliest first.
_HEADINGS = {
    "id": ("id", "city", "node", "cityid", "nodeid", "tileid", "code", "fips", "geoid", "label", "name"),
    "population": ("population", "pop", "inhabitants", "residents", "size", "n"),
    "origin": ("origin", "source", "from", "src", "orig", "originid", "fromid", "home"),
    "destination": ("destination", "target", "to", "dst", "dest", "destinationid", "toid", "work"),
    "flow": (
        "flow",
        "flows",
        "commuters",
        "trips",
        "passengers",
        "travellers",
        "travelers",
        "count",
        "weight",
    ),
    "rate": ("rate",),
}
_READING = ("encoding", "delimiter", "decimal", "missing")
_PLAIN_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)

Links = dict[tuple[Hashable, Hashable], float]


def read_network(
    nodes: Source, edges: Source, symmetric: bool, columns: Mapping[str, str], reading: Mapping[str, Any]
) -> nx.DiGraph:
    """A graph whose nodes have a `population`, and whose edges have a `weight` that is a rate for each person."""
    for given, known, what in ((columns, _HEADINGS, "key of columns"), (reading, _READING, "option")):
        for name in given:
            if name not in known:
                raise unknown(what, name, known)
    graph = nx.DiGraph()
    labels = _add_cities(graph, read_table(nodes, **reading), nodes, columns)
    if isinstance(edges, pd.DataFrame) and edges.empty:
        return graph
    table = read_table(edges, **reading)
    is_rate = "flow" not in columns and ("rate" in columns or not _find(table, "flow", columns))
    amount = _find(table, "rate", columns) if is_rate else None
    links = _links(table, labels, columns, amount or _column(table, "flow", columns, position=2))
    rates = links if amount else _rates(graph, _averaged(links) if symmetric else links, table)
    graph.add_weighted_edges_from((*pair, rate) for pair, rate in rates.items() if rate)
    return graph


def _find(table: Table, role: str, columns: Mapping[str, str]) -> str | None:
    if role in columns:
        return table.find(columns[role])
    headings = {"".join(words(column)): column for column in reversed(table.columns)}
    return next((headings[name] for name in _HEADINGS[role] if name in headings), None)


def _column(table: Table, role: str, columns: Mapping[str, str], position: int) -> str:
    """The column by its heading, or by its place if the table has no headings."""
    found = _find(table, role, columns)
    if found is None and position < len(table.columns) and (not table.has_header or _is_index(table, role)):
        found = table.columns[position]
    if found is None:
        raise table.error(
            f"there is no {role} column among {', '.join(map(shown, table.columns))}. "
            f"Add one, or say which it is with columns={{{role!r}: ...}}."
        )
    return found


def _is_index(table: Table, role: str) -> bool:
    """Whether the ids are a first column without a name, as pandas writes its index."""
    return role == "id" and table.columns[0] == "column 1"


def _amounts(table: Table, column: str, names: pd.Series, whole: bool) -> pd.Series:
    """A column of numbers, zero or more. `names` says what each line is about."""
    values = table.numbers(column, "whole" if whole else "any")
    problems = {
        "is missing": values.isna(),
        "is negative": values < 0,
        "is not finite": np.isinf(values),
        "is not a whole number": (values != values.round()) & whole,
    }
    for problem, found in problems.items():
        if found.any():
            line = found.idxmax()
            raise table.error(
                f"line {line}: the {column} of {names[line]}, {shown(table.cells[column][line])}, {problem}. "
                f"Give {'a whole' if whole else 'a'} number, zero or more."
            )
    return values


def _refuse_repeats(table: Table, names: pd.Series, fix: str) -> None:
    if names.duplicated().any():
        line = names.duplicated().idxmax()
        raise table.error(
            f"line {line} is a duplicate: line {(names == names[line]).idxmax()} has {names[line]} too. {fix}"
        )


def _add_cities(
    graph: nx.DiGraph, table: Table, source: Source, columns: Mapping[str, str]
) -> dict[str, Hashable]:
    """Add the nodes, and return their labels by the text that stands for them."""
    id_column, size_column = _column(table, "id", columns, 0), _column(table, "population", columns, 1)
    ids = table.labels(id_column)
    if (ids == "").any():
        raise table.error(f"line {(ids == '').idxmax()} has no {id_column}; give every city one.")
    names = "the city " + ids.map(repr)
    _refuse_repeats(table, names, "Give each city once.")
    sizes = _amounts(table, size_column, names, whole=True)
    labels = _labels(ids, _as_given(source, id_column))
    others = {name: _attribute(table, name) for name in table.columns if name not in (id_column, size_column)}
    for k, (label, size) in enumerate(zip(labels, sizes, strict=True)):
        graph.add_node(label)
        graph.nodes[label].update({name: values[k] for name, values in others.items()}, population=int(size))
    return dict(zip(ids, labels, strict=True))


def _as_given(source: Source, column: str) -> pd.Series | pd.Index | None:
    if not isinstance(source, pd.DataFrame):
        return None
    return source.index if column == source.index.name else source.get(column)


def _labels(ids: pd.Series, originals: pd.Series | pd.Index | None) -> list[Hashable]:
    """A DataFrame's labels stay as they are. A file's are ints if they all look like ones; 007 does not."""
    if originals is not None and not pd.api.types.is_float_dtype(originals):
        return originals.tolist()  # type: ignore[no-any-return]
    are_numbers = all(_PLAIN_WHOLE_NUMBER.fullmatch(text) for text in ids)
    return [int(text) if are_numbers else text for text in ids]


def _attribute(table: Table, column: str) -> list[Any]:
    """A further column: numbers where it clearly holds them, and otherwise its text."""
    cells = table.cells[column]
    if table.share_of_numbers(column) == 1 and not cells.str.match(r"0\d").any():
        try:
            return table.numbers(column).tolist()  # type: ignore[no-any-return]
        except EpimesaError:
            pass
    return cells.tolist()  # type: ignore[no-any-return]


def _links(table: Table, labels: Mapping[str, Hashable], columns: Mapping[str, str], amount: str) -> Links:
    ends = [
        table.labels(_column(table, role, columns, k)) for k, role in enumerate(("origin", "destination"))
    ]
    for end in ends:
        strange = ~end.isin(list(labels))
        if strange.any():
            line = strange.idxmax()
            problem = unknown("city", end[line], labels, "(it is not in the table of cities)")
            raise table.error(f"line {line}: {problem}")
    names = "the edge from " + ends[0].map(repr) + " to " + ends[1].map(repr)
    _refuse_repeats(table, names, "Add the rows up, or keep one.")
    rows = zip(*ends, _amounts(table, amount, names, whole=False), strict=True)
    return {(labels[origin], labels[target]): value for origin, target, value in rows if origin != target}


def _averaged(flows: Links) -> Links:
    pairs = dict.fromkeys([*flows, *((target, origin) for origin, target in flows)])
    return {pair: (flows.get(pair, 0.0) + flows.get((pair[1], pair[0]), 0.0)) / 2 for pair in pairs}


def _rates(graph: nx.DiGraph, flows: Links, table: Table) -> Links:
    sizes = nx.get_node_attributes(graph, "population")
    for (origin, target), flow in flows.items():
        if flow and not sizes[origin]:
            raise table.error(
                f"{origin!r} has a population of 0, so its flow with {target!r} gives no rate for each person. "
                "Give it a population, leave its flows out, or give rates in a rate column."
            )
    return {pair: flow / sizes[pair[0]] for pair, flow in flows.items() if flow}
