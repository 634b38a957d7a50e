"""Where a model's first people are: reading `initial`, the population table and the groups' classes."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.agents.feature import label_numbers
from epimesa.agents.person import Person
from epimesa.agents.population import STATE
from epimesa.compiled.struct import Longs
from epimesa.disease.process import Process
from epimesa.engine.geography import Geography, Start
from epimesa.support.errors import EpimesaError, UnsupportedError, unknown
from epimesa.worlds.base import World
from epimesa.worlds.places import initial_counts


def lay_out(
    world: World, disease: Process, initial: Mapping[str, Any] | None, table: pd.DataFrame | None
) -> tuple[Geography, Start]:
    states = disease.states
    if table is not None and STATE in table:
        if initial is not None:
            raise EpimesaError("The population table has a state column, so leave out initial.")
        return _with_states(world, disease, table)
    if initial is None:
        raise EpimesaError(
            f"Give the initial counts, as in initial={{{states[0]!r}: 99, {states[-1]!r}: 1}}."
        )
    if table is None:
        return world.lay_out(disease, initial)
    empty = world.lay_out(disease, {})[0]
    if empty.labels is not None and empty.place_name in table:
        return _with_places(world, disease, initial, empty, _places(empty, table))
    geography, start = world.lay_out(disease, initial)
    missing = len(table) - int(start.counts.sum())
    if missing > 0 and states[0] not in initial and geography.labels is None:
        return world.lay_out(disease, {**initial, states[0]: missing})
    if missing:
        hint = ", or give the table a group column" * geography.has_groups
        raise EpimesaError(
            f"initial has {start.counts.sum():,} people and the population table {len(table):,}; make them agree{hint}."
        )
    return geography, start


def _places(geography: Geography, table: pd.DataFrame) -> Longs:
    name = geography.place_name
    return label_numbers(name, geography.labels or (), table[name].to_numpy()).astype(np.int64)


def _with_counts(world: World, disease: Process, labels: Any, counts: Longs) -> tuple[Geography, Start]:
    by_state = [
        dict(zip(labels, column, strict=True)) if labels else column[0] for column in counts.T.tolist()
    ]
    return world.lay_out(disease, dict(zip(disease.states, by_state, strict=True)))


def _with_states(world: World, disease: Process, table: pd.DataFrame) -> tuple[Geography, Start]:
    states, empty = disease.states, world.lay_out(disease, {})[0]
    pools = label_numbers("state", states, table[STATE].to_numpy())
    if empty.labels is not None:
        if empty.place_name not in table:
            raise EpimesaError(
                f"In a world of {'groups' if empty.has_groups else 'cities'}, a population table with a "
                f"state column needs a {empty.place_name} column too."
            )
        pools = pools + len(states) * _places(empty, table)
    counts = np.bincount(pools, minlength=len(states) * len(empty.capacity)).reshape(-1, len(states))
    geography, start = _with_counts(world, disease, empty.labels, counts)
    return geography, dataclasses.replace(start, pinned=pools.astype(np.int64))


def _with_places(
    world: World, disease: Process, initial: Mapping[str, Any], empty: Geography, places: Longs
) -> tuple[Geography, Start]:
    sizes, labels = np.bincount(places, minlength=len(empty.capacity)), empty.labels or ()
    counts = initial_counts(disease.states, initial, empty.place_numbers, sizes, empty.place_name)
    for place in np.flatnonzero(counts.sum(axis=1) != sizes)[:1]:
        raise EpimesaError(
            f"initial has {counts[place].sum():,} people in {labels[place]!r} and the population table "
            f"{sizes[place]:,}; make them agree, or leave out {disease.states[0]} to fill the rest with it."
        )
    geography, start = _with_counts(world, disease, labels, counts)
    return geography, dataclasses.replace(start, places=places)


def classes_by_group(agent_type: Any, geography: Geography) -> list[type[Person]] | None:
    """Each group's class, if `agent_type` maps groups to classes. Groups that it leaves out have `Person`."""
    if not (isinstance(agent_type, Mapping) and any(isinstance(each, type) for each in agent_type.values())):
        return None
    if not geography.has_groups:
        raise EpimesaError(
            "agent_type maps names to classes, but this world has no groups. Map classes to numbers."
        )
    for label in agent_type:
        if label not in geography.place_numbers:
            raise unknown("group", label, geography.place_numbers, "in agent_type")
    classes = [agent_type.get(label, Person) for label in geography.labels or ()]
    for group in geography.travel.roads.rows.tolist() if geography.travel else ():
        if classes[group] is not classes[group + 1]:
            raise UnsupportedError(
                "A person keeps their class for life, so groups that age into each other need the same one. "
                "Let one class read self.group."
            )
    return classes


def with_everybody_placed(start: Start) -> tuple[Start, Longs]:
    """The start with each row's place settled, and those places."""
    if start.pinned is not None:
        return start, start.pinned // start.counts.shape[1]
    if start.places is not None:
        return start, start.places
    places = np.repeat(np.arange(len(start.counts)), start.counts.sum(axis=1))
    return dataclasses.replace(start, places=places), places
