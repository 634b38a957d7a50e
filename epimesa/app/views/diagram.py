"""A diagram of the disease's states and the ways between them, as an SVG file."""

import html
from collections.abc import Mapping
from dataclasses import dataclass

import networkx as nx

from epimesa.app.views.picture import data_address
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.disease import Disease
from epimesa.disease.process import Process
from epimesa.model.description.expressions import expression
from epimesa.plotting import style

_USUAL_NAMES = {"R": "recovered", "V": "vaccinated", "D": "dead"}
_LONGEST_ABBREVIATION = 2
_MOST_STATES = 40
_LONGEST_LABEL = 18
_LETTER, _HEIGHT, _ROW, _MARGIN, _DETOUR = 6.8, 36, 46, 3, 17  # in pixels


@dataclass(frozen=True)
class Diagram:
    source: str  # for an image
    description: str  # the same in words


def state_names(process: Process, given: Mapping[str, str]) -> dict[str, str]:
    """What the abbreviations stand for: as given, or by the state's part in the disease, or else by custom."""
    if not isinstance(process, Disease):
        return dict(given)
    infections = [each for each in process.channels if each.kind is Kind.INFECTION]
    guessed = {
        **{str(each.source): "susceptible" for each in infections},
        **_USUAL_NAMES,
        **dict.fromkeys(process.infected_states, "exposed"),
        **{state: "infectious" for each in infections for state in each.by},
    }
    short = [each for each in process.states if len(each) <= _LONGEST_ABBREVIATION and each in guessed]
    return {**{each: guessed[each] for each in short}, **given}


def diagram_of(process: Process, names: Mapping[str, str]) -> Diagram | None:
    """None for reactions, whose events need not lead from one state to another."""
    if not isinstance(process, Disease) or len(process.states) > _MOST_STATES:
        return None
    graph = nx.DiGraph()
    graph.add_nodes_from(process.states)
    for channel in process.channels:
        for outcome in channel.outcomes:
            (target,) = outcome.products
            others = graph.get_edge_data(channel.source, target, {"labels": []})["labels"]
            graph.add_edge(channel.source, target, labels=[*others, _label(channel, outcome)])
    spelt = {state: f"{state} ({names[state]})" if state in names else state for state in graph}
    ways = [f"{spelt[a]} to {spelt[b]}: {', '.join(labels)}" for a, b, labels in graph.edges(data="labels")]
    svg = _Drawing(graph, names).svg()
    return Diagram(data_address(svg.encode(), "image/svg+xml"), "; ".join(ways) or ", ".join(spelt.values()))


def _label(channel: Channel, outcome: Outcome) -> str:
    if outcome.share is not None and len(channel.outcomes) > 1:
        return f"{_pace(channel)}, share {expression(outcome.share)}"
    return _pace(channel)


def _pace(channel: Channel) -> str:
    return expression(channel.rate) if channel.rate else f"{type(channel.duration).__name__} time"


class _Drawing:
    """States stand in columns by how many transitions lead up to them. Other ways go round below."""

    def __init__(self, graph: nx.DiGraph, names: Mapping[str, str]) -> None:
        self._graph, self._names, self._colours = graph, names, style.colours(graph)
        self._column = _columns(graph)
        self._labels = {(a, b): _cut(" + ".join(labels)) for a, b, labels in graph.edges(data="labels")}
        self._width = 16 + _LETTER * max(len(text) for each in graph for text in (each, names.get(each, "")))
        self._detours = [(a, b) for a, b in graph.edges if self._column[b] != self._column[a] + 1]
        columns = range(max(self._column.values()) + 1)
        members = [[each for each in graph if self._column[each] == k] for k in columns]
        self._rows = max(map(len, members))
        self._places: dict[str, tuple[float, float]] = {}
        self._right = float(_MARGIN)
        for k, states in enumerate(members):
            incoming = [
                len(text)
                for (a, b), text in self._labels.items()
                if b in states and (a, b) not in self._detours
            ]
            left = self._right + (30 + _LETTER * max(incoming, default=0)) * bool(k)
            for row, state in enumerate(states):
                self._places[state] = left, _MARGIN + _ROW * (row + (self._rows - len(states)) / 2)
            self._right = left + self._width

    def svg(self) -> str:
        bottom = _MARGIN + _ROW * (self._rows - 1) + _HEIGHT
        shapes = [self._arrow(*edge) for edge in self._graph.edges if edge not in self._detours]
        shapes += [self._detour(a, b, bottom + _DETOUR * k) for k, (a, b) in enumerate(self._detours, 1)]
        shapes += map(self._box, self._graph)
        width, height = (
            self._right + _MARGIN + 12 * bool(self._detours),
            bottom + _DETOUR * len(self._detours) + _MARGIN,
        )
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
            f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="Roboto, Arial, sans-serif" font-size="12" '
            'text-anchor="middle"><marker id="head" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" '
            f'markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z" fill="#555"/></marker>{"".join(shapes)}</svg>'
        )

    def _box(self, state: str) -> str:
        (x, y), name, colour = self._places[state], self._names.get(state), self._colours[state]
        frame = f'<rect x="{x}" y="{y}" width="{self._width}" height="{_HEIGHT}" rx="5" stroke-width="2" '
        frame += f'stroke="{colour}" fill="{style.paler(colour, 0.85)}"/>'
        middle = x + self._width / 2
        letter = _text(middle, y + (15 if name else 22), state, 'font-weight="bold"')
        return frame + letter + (_text(middle, y + 29, name) if name else "")

    def _arrow(self, source: str, target: str) -> str:
        (x, y), (to_x, to_y) = self._places[source], self._places[target]
        x, y, to_y = x + self._width, y + _HEIGHT / 2, to_y + _HEIGHT / 2
        label = _text(
            (x + to_x) / 2 + 4 * (y != to_y), to_y - 5, self._labels[source, target], 'fill="#5b6470"'
        )
        return _path(f"M{x} {y}h4L{x + 12} {to_y}H{to_x - 1}") + label

    def _detour(self, source: str, target: str, depth: float) -> str:
        """Out at the lower right and in at the lower left, so that it passes between the columns."""
        (x, y), (to_x, to_y) = self._places[source], self._places[target]
        x, entry = x + self._width, to_y + _HEIGHT - 6
        is_lowest = all(other <= to_y for left, other in self._places.values() if left == to_x)
        ending = (
            f"H{to_x + self._width / 2}V{to_y + _HEIGHT + 1}" if is_lowest else f"H{to_x - 12}V{entry}h11"
        )
        label = _text(
            (x + to_x + self._width / 2) / 2, depth - 3, self._labels[source, target], 'fill="#5b6470"'
        )
        return _path(f"M{x} {y + _HEIGHT - 6}h8V{depth}{ending}") + label


def _columns(graph: nx.DiGraph) -> dict[str, int]:
    """The longest way to each state, leaving out the ways that lead back."""
    forward = nx.DiGraph()
    forward.add_nodes_from(graph)
    for source, target in nx.edge_bfs(graph):
        if not nx.has_path(forward, target, source):
            forward.add_edge(source, target)
    return {state: k for k, states in enumerate(nx.topological_generations(forward)) for state in states}


def _cut(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL + 2 else f"{label[:_LONGEST_LABEL]}…"


def _path(d: str) -> str:
    return f'<path d="{d}" fill="none" stroke="#555" stroke-width="1.3" marker-end="url(#head)"/>'


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{html.escape(text)}</text>'
