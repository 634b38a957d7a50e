"""Several worlds that share their people."""

import dataclasses
from collections import Counter
from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from epimesa.agents.feature import Feature
from epimesa.disease.process import Process
from epimesa.engine.geography import Geography, Layer, Start
from epimesa.support.errors import EpimesaError, UnsupportedError
from epimesa.worlds.base import World, declared_params, refuse_own_exposure
from epimesa.worlds.network.edges import renumbered


class Layers(World):
    """The exposures of several worlds, added up.

        world = Layers(home=Clusters("household"), work=Clusters("workplace", mixing="frequency"), town=WellMixed())
        EpidemicModel(flu, {"I": 10}, population=people, world=world, params={"home": 0.3})

    Each layer is weighed by a parameter of its name, which is 1 by default. A layer can be any world but
    `Cities`, and at most one is `Groups`. The model runs under the schedulers that all its layers take.
    """

    def __init__(self, **layers: World) -> None:
        if not layers:
            raise EpimesaError(
                "Layers has no layer; give some, as in Layers(home=Clusters('household'), town=WellMixed())."
            )
        for name, world in layers.items():
            if not isinstance(world, World):
                raise EpimesaError(
                    f"The layer {name} is {world!r}; give a world, such as Clusters({name!r})."
                )
        self._layers = layers
        names = Counter([*layers, *(name for world in layers.values() for name in declared_params(world))])
        for name in [name for name, times in names.items() if times > 1]:
            raise EpimesaError(
                f"Two layers or settings would share the parameter {name!r}; rename one of them."
            )

    @property
    def layers(self) -> Mapping[str, World]:
        return MappingProxyType(self._layers)

    @property
    def params(self) -> Mapping[str, float]:  # type: ignore[override]
        own = {
            name: value for world in self._layers.values() for name, value in declared_params(world).items()
        }
        return dict.fromkeys(self._layers, 1.0) | own

    @property
    def features(self) -> Mapping[str, Feature]:  # type: ignore[override]
        found: dict[str, Feature] = {}
        for layer, world in self._layers.items():
            for name, feature in world.features.items():
                if found.setdefault(name, feature) is not feature:
                    raise EpimesaError(
                        f"The layer {layer} and an earlier one both declare the feature {name}; rename one."
                    )
        return found

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        refuse_own_exposure(self)
        alone = {name: world.lay_out(disease, {})[0] for name, world in self._layers.items()}
        lead, nodes = _leading(alone), next((each.nodes for each in alone.values() if each.nodes), None)
        geography, start = self._layers[lead].lay_out(disease, initial)
        size = int(start.counts.sum())
        if nodes and initial and size != len(nodes):
            raise EpimesaError(
                f"The groups have {size:,} people and the network {len(nodes):,} nodes; make them agree."
            )
        layers = [
            dataclasses.replace(_on_nodes(layer, each.nodes, nodes, name), names=(name, *layer.names))
            for name, each in alone.items()
            for layer in each.layers
        ]
        return dataclasses.replace(geography, layers=tuple(layers), nodes=nodes), start

    def order_people(self, table: pd.DataFrame) -> pd.DataFrame:
        """The first world that changes the order of the rows settles it."""
        is_ordered = False
        for world in self._layers.values():
            has_nodes = bool(getattr(world, "nodes", None))
            table = table if has_nodes and is_ordered else world.order_people(table)
            is_ordered |= has_nodes
        return table

    def make_space(self, model: Any) -> Any:
        """The space of the one layer that has a space, or else a mapping of such layers to theirs."""
        spaces = {name: world.make_space(model) for name, world in self._layers.items()}
        spaces = {name: space for name, space in spaces.items() if space is not None}
        return spaces if len(spaces) > 1 else next(iter(spaces.values()), None)

    def person_attributes(self) -> Mapping[str, Any]:
        """An attribute that two layers would both give, such as `neighbors`, is that of the first."""
        worlds = reversed(self._layers.values())
        return {name: each for world in worlds for name, each in world.person_attributes().items()}

    def __repr__(self) -> str:
        return f"Layers({', '.join(f'{name}={world!r}' for name, world in self._layers.items())})"


def _leading(alone: Mapping[str, Geography]) -> str:
    """The layer that reads `initial`: the one with groups, or else the first with nodes."""
    placed = [name for name, each in alone.items() if each.labels is not None]
    for name in placed:
        if not alone[name].has_groups:
            raise UnsupportedError(
                f"The layer {name} has cities, which cannot share their people. Use Groups for home towns."
            )
    if len(placed) > 1:
        raise UnsupportedError(
            f"The layers {placed[0]} and {placed[1]} both have groups, and a person is in one group only. "
            "Give one Groups both matrices, as settings."
        )
    return [*placed, *(name for name, each in alone.items() if each.nodes), *alone][0]


def _on_nodes(
    layer: Layer, own: tuple[Hashable, ...] | None, nodes: tuple[Hashable, ...] | None, name: str
) -> Layer:
    """A graph with its rows in the order of the first graph's."""
    if own is None or nodes is None or own == nodes:
        return layer
    for node in list(set(own).symmetric_difference(nodes))[:1]:
        raise EpimesaError(
            f"The node {node!r} is in only one of {name} and the first network; give both the same nodes."
        )
    rows = {node: row for row, node in enumerate(nodes)}
    return renumbered(layer, np.array([rows[node] for node in own]))


def worlds_in(world: World) -> list[World]:
    """A world's layers, and theirs, or else the world itself."""
    return (
        [each for layer in world.layers.values() for each in worlds_in(layer)]
        if isinstance(world, Layers)
        else [world]
    )
