"""A diagram of the disease's states and the ways between them, as an SVG file."""

import html
import textwrap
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
_LONGEST_LINE = 18  # of a name
_LETTER, _LINE, _HEIGHT, _GAP, _MARGIN, _DETOUR = 6.8, 13, 36, 10, 3, 17  # in pixels
_FAINT = 'fill="#5b6470"'


@dataclass(frozen=True)
class Diagram:
    source: str  # for an image
    description: str  # the same in words
    width: float  # in pixels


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
    drawing = _Drawing(graph, names)
    source = data_address(drawing.svg().encode(), "image/svg+xml")
    return Diagram(source, "; ".join(ways) or ", ".join(spelt.values()), drawing.width)


def _label(channel: Channel, outcome: Outcome) -> str:
    if outcome.share is not None and len(channel.outcomes) > 1:
        return f"{_pace(channel)}, share {expression(outcome.share)}"
    return _pace(channel)


def _pace(channel: Channel) -> str:
    return expression(channel.rate) if channel.rate else f"{type(channel.duration).__name__} time"


class _Drawing:
    """States stand in columns by how many transitions lead up to them. Other ways go round below."""

    def __init__(self, graph: nx.DiGraph, names: Mapping[str, str]) -> None:
        self._graph, self._colours = graph, style.colours(graph)
        self._names = {each: textwrap.wrap(names.get(each, ""), _LONGEST_LINE) for each in graph}
        self._height = _HEIGHT + _LINE * max(0, *(len(lines) - 1 for lines in self._names.values()))
        self._row = self._height + _GAP
        self._column = _columns(graph)
        self._labels = {(a, b): " + ".join(labels) for a, b, labels in graph.edges(data="labels")}
        self._widths: dict[str, float] = {}
        self._detours = [(a, b) for a, b in graph.edges if self._column[b] != self._column[a] + 1]
        columns = range(max(self._column.values()) + 1)
        members = [[each for each in graph if self._column[each] == k] for k in columns]
        self._rows = max(map(len, members))
        self._places: dict[str, tuple[float, float]] = {}
        self._right = float(_MARGIN)
        for k, states in enumerate(members):
            incoming = [
                len(line)
                for (a, b), text in self._labels.items()
                if b in states and (a, b) not in self._detours
                for line in _lines(text)
            ]
            left = self._right + (30 + _LETTER * max(incoming, default=0)) * bool(k)
            width = 16 + _LETTER * max(len(text) for each in states for text in (each, *self._names[each]))
            for row, state in enumerate(states):
                self._places[state] = left, _MARGIN + self._row * (row + (self._rows - len(states)) / 2)
                self._widths[state] = width
            self._right = left + width
        self.width = self._right + _MARGIN + 12 * bool(self._detours)

    def svg(self) -> str:
        bottom = _MARGIN + self._row * (self._rows - 1) + self._height
        shapes = [self._arrow(*edge) for edge in self._graph.edges if edge not in self._detours]
        shapes += [self._detour(a, b, bottom + _DETOUR * k) for k, (a, b) in enumerate(self._detours, 1)]
        shapes += map(self._box, self._graph)
        width, height = self.width, bottom + _DETOUR * len(self._detours) + _MARGIN
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
            f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="Roboto, Arial, sans-serif" font-size="12" '
            'text-anchor="middle"><marker id="head" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" '
            f'markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z" fill="#555"/></marker>{"".join(shapes)}</svg>'
        )

    def _box(self, state: str) -> str:
        (x, y), lines, colour = self._places[state], self._names[state], self._colours[state]
        width, height = self._widths[state], self._height
        frame = f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="5" stroke-width="2" '
        frame += f'stroke="{colour}" fill="{style.paler(colour, 0.85)}"/>'
        middle, first = x + width / 2, y + (height - _LINE * len(lines)) / 2 + 4
        letter = _text(middle, first, state, 'font-weight="bold"')
        return (
            frame
            + letter
            + "".join(_text(middle, first + _LINE * k, each) for k, each in enumerate(lines, 1))
        )

    def _arrow(self, source: str, target: str) -> str:
        """Where ways join, each label stays on its own way, before the bend."""
        (x, y), (to_x, to_y) = self._places[source], self._places[target]
        x, y, to_y = x + self._widths[source], y + self._height / 2, to_y + self._height / 2
        joins = sum((each, target) not in self._detours for each in self._graph.predecessors(target)) > 1
        bend, level, shift = (to_x - 20, y, -9) if joins else (x + 4, to_y, 4 * (y != to_y))
        lines = zip(_lines(self._labels[source, target]), (-5, _LINE), strict=False)
        labels = [_text((x + to_x) / 2 + shift, level + down, each, _FAINT) for each, down in lines]
        return _path(f"M{x} {y}H{bend}L{bend + 8} {to_y}H{to_x - 1}") + "".join(labels)

    def _detour(self, source: str, target: str, depth: float) -> str:
        """Out at the lower right and in at the lower left, so that it passes between the columns."""
        (x, y), (to_x, to_y) = self._places[source], self._places[target]
        x, middle, bottom = x + self._widths[source], to_x + self._widths[target] / 2, to_y + self._height
        is_lowest = all(other <= to_y for left, other in self._places.values() if left == to_x)
        ending = f"H{middle}V{bottom + 1}" if is_lowest else f"H{to_x - 12}V{bottom - 6}h11"
        label = _text((x + middle) / 2, depth - 3, ", ".join(_lines(self._labels[source, target])), _FAINT)
        return _path(f"M{x} {y + self._height - 6}h8V{depth}{ending}") + label


def _columns(graph: nx.DiGraph) -> dict[str, int]:
    """The longest way to each state, leaving out the ways that lead back."""
    forward = nx.DiGraph()
    forward.add_nodes_from(graph)
    for source, target in nx.edge_bfs(graph):
        if not nx.has_path(forward, target, source):
            forward.add_edge(source, target)
    return {state: k for k, states in enumerate(nx.topological_generations(forward)) for state in states}


def _lines(label: str) -> list[str]:
    """The pace, and below it any share, so that an arrow can be short."""
    pace, _, share = label.partition(", share ")
    return [_cut(pace), *[_cut(f"share {share}")] * bool(share)]


def _cut(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL + 2 else f"{label[:_LONGEST_LABEL]}…"


def _path(d: str) -> str:
    return f'<path d="{d}" fill="none" stroke="#555" stroke-width="1.3" marker-end="url(#head)"/>'


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{html.escape(text)}</text>'
