"""The exposure in shared layers: contact matrices between groups, and crowds that span the whole world."""

from collections.abc import Sequence

import numpy as np

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats
from epimesa.engine.geography import Geography, Mixing, SparseRows
from epimesa.engine.system import INFECTIOUSNESS
from epimesa.equations.ode.state import Flows, SharedLayers
from epimesa.equations.ode.values import size_at


def layer_table(geography: Geography, params: Sequence[str]) -> SharedLayers:
    """The weights are left for `settle` to work out."""
    layers, places = geography.layers, len(geography.capacity)
    matrices = [layer.exposers or SparseRows.from_entries(places, [], [], []) for layer in layers]
    pairs, slots = np.unique(
        np.concatenate([each.rows * places + each.columns for each in matrices]), return_inverse=True
    )
    return SharedLayers(
        count=len(layers),
        mixing=[layer.mixing for layer in layers],
        name_start=np.cumsum([0, *(len(layer.names) for layer in layers)]),
        name=[params.index(name) for layer in layers for name in layer.names],
        entry_start=np.cumsum([0, *(len(each.columns) for each in matrices)]),
        entry_slot=slots,
        entry_value=np.concatenate([each.weights for each in matrices]),
        start=np.searchsorted(pairs, np.arange(places + 1) * places),
        other=pairs % places,
        contacts=np.zeros(len(pairs)),
        crowds=np.zeros(len(Mixing)),
        per_capacity=1 / max(geography.capacity.sum(), 1),
        infectiousness=geography.multiplier(INFECTIOUSNESS).copy(),
        prevalence=np.zeros(places),
    )


@inline
def _crowd_exposure(layers: SharedLayers, infectious: float, people: float) -> float:
    crowds = layers.crowds
    exposure = infectious * (
        crowds[Mixing.DENSITY.value] + crowds[Mixing.CAPACITY.value] * layers.per_capacity
    )
    return exposure + (crowds[Mixing.FREQUENCY.value] * infectious / people if people > 0 else 0.0)


@kernel
def mix(flows: Flows, y: Floats) -> None:
    """Turn `flows.exposure` from the infectious of each place into the exposure there."""
    layers, infectious, people = flows.layers, 0.0, 0.0
    for place in range(flows.place_count):
        here, size = flows.exposure[place] * layers.infectiousness[place], size_at(flows, y, place)
        layers.prevalence[place] = here / size if size > 0 else 0.0
        infectious, people = infectious + here, people + size
    everywhere = _crowd_exposure(layers, infectious, people)
    for place in range(flows.place_count):
        exposure = everywhere
        for k in range(layers.start[place], layers.start[place + 1]):
            exposure += layers.contacts[k] * layers.prevalence[layers.other[k]]
        flows.exposure[place] = exposure * flows.exposure_scale[place]
