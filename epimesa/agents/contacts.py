"""Isolating people and listing their contacts, by row. `Person` and `Population` both come here."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from epimesa.compiled.struct import Longs
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.support.errors import EpimesaError, UnsupportedError, unknown

ISOLATED = "isolated"

LayerNames = str | Iterable[str] | None


def layer_numbers(simulation: Simulation, names: str | Iterable[str]) -> list[int]:
    """The layers that these names mean. The name of a layer that has settings means them all."""
    geography, given = simulation.system.geography, [names] if isinstance(names, str) else list(names)
    known = geography.weight_names if given else ()
    for name in given:
        if not known:
            raise EpimesaError(f"The layer {name!r} was named, but this world has no layers; leave it out.")
        if name not in known:
            raise unknown("layer", name, known)
    return [k for k, layer in enumerate(geography.layers) if any(name in layer.names for name in given)]


def isolate(simulation: Simulation, rows: Longs, duration: Any, keep: LayerNames) -> None:
    kept, lengths = layer_numbers(simulation, keep or ()), np.asarray(duration)
    if lengths.dtype.kind not in "iuf" or lengths.shape not in ((), rows.shape) or not (lengths >= 0).all():
        raise EpimesaError(
            f"The length of an isolation is {duration!r}; give a time of zero or more, or one for each person chosen."
        )
    closed = [k for k in range(len(simulation.system.geography.layers)) if k not in kept]
    if len(rows):
        simulation.isolate(ISOLATED, rows, np.broadcast_to(lengths.astype(np.float64), rows.shape), closed)


def contact_rows(simulation: Simulation, rows: Longs, names: LayerNames) -> Longs:
    """The living who are a contact of any of these people. A row may come more than once."""
    layers, table = simulation.system.geography.layers, simulation.tables.contacts
    wanted = range(len(layers)) if names is None else layer_numbers(simulation, names)
    personal = [k for k in wanted if not layers[k].is_shared]
    if len(wanted) and not personal:
        where = "in this world" if names is None else f"in {names!r}"
        raise UnsupportedError(
            f"Nobody has particular contacts {where}, where everybody meets everybody. "
            "Use Clusters or a ContactNetwork for contacts that can be listed."
        )
    found = [np.zeros(0, np.int64)]
    for k in personal:
        if surroundings := layers[k].surroundings:
            found.append(surroundings.contacts(simulation, rows))
        else:
            found.append(
                table.clusters[k].contacts(rows) if k in table.clusters else table.neighbours(k, rows)
            )
    contacts = np.concatenate(found)
    people = simulation.run.people
    return contacts[people.state[contacts] != NONE] if people.free_count else contacts
