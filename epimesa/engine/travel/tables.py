"""A model's travel as the arrays that compiled code reads."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from epimesa.compiled.functions import Link
from epimesa.disease.formula import TIME, Formula
from epimesa.engine.geography import SparseRows, Travel
from epimesa.engine.run import Run
from epimesa.engine.system import System
from epimesa.engine.travel.roads import FactorArgument
from epimesa.engine.travel.state import Roads

FACTOR_NAMES = tuple(argument.name.lower() for argument in FactorArgument)


class RoadTable:
    """The `Roads` of a run, and the rule's factor that it points to."""

    def __init__(self, system: System, travel: Travel, params: Mapping[str, float], strength: int) -> None:
        self.travel = travel
        self._parameter_names = [
            name for name in travel.factor.names([*FACTOR_NAMES, *params]) if name not in FACTOR_NAMES
        ]
        places, roads = system.place_count, travel.roads
        count = len(roads.columns)
        per_capacity = 1 / np.maximum(system.geography.capacity, 1)
        self.openness, self.contacts = np.ones(places), np.ones(places)
        self._usual_exposure = system.exposure_scale
        sight = travel.sight or SparseRows.from_entries(count, [], [], [])
        watchers = (
            _watchers(places, roads, sight)
            if travel.panicking
            else SparseRows.from_entries(places, [], [], [])
        )
        self.struct = Roads(
            count=count,
            start=roads.start,
            origin=roads.rows,
            target=roads.columns,
            weight=roads.weights.copy(),
            trees=np.zeros(4 * count),
            certain=np.ones(count),
            uneasy=np.zeros(places),
            fan=np.zeros(2 * places),
            outflow=np.zeros(2 * places),
            panicking=[state in travel.panicking for state in system.states],
            alarming=[state in travel.alarming for state in system.states],
            alarm=np.zeros(places),
            alarm_low=np.zeros(places),
            alarm_high=np.zeros(places),
            first_alarm=np.zeros(places),
            per_capacity=per_capacity,
            sight_start=sight.start,
            sight_place=sight.columns,
            sight_weight=sight.weights * per_capacity[sight.columns],
            watcher_start=watchers.start,
            watchers=watchers.columns,
            factor_argument_count=len(self._argument_names),
            factor_arguments=np.zeros(len(self._argument_names)),
            strength=strength,
            strength_varies=travel.strength.reads([TIME]),
            monotone=travel.monotone,
        )
        self._factor = None
        if travel.panicking:
            read = travel.factor.names(self._argument_names)
            arguments = tuple((name, float if name in read else None) for name in self._argument_names)
            self._factor = Link(_as_function(travel.factor), arguments)
        self._take_address()

    def _take_address(self) -> None:
        self.struct.factor = self._factor.address if self._factor else 0

    def relink(self, even_hidden: bool) -> bool:
        """Follow changes to what the factor reads from outside, and say whether there may be any."""
        changed = self._factor is not None and self._factor.relink(even_hidden)
        self._take_address()
        return changed

    @property
    def _argument_names(self) -> list[str]:
        return [*FACTOR_NAMES, *self._parameter_names]

    @property
    def links(self) -> list[Link]:
        return [self._factor] if self._factor else []

    def set_params(self, params: Mapping[str, float]) -> None:
        self.struct.factor_arguments[len(FACTOR_NAMES) :] = [params[name] for name in self._parameter_names]

    def restrict(
        self, run: Run, places: Sequence[int], openness: float | None, contacts: float | None
    ) -> None:
        """A road is as open as its stricter end."""
        roads = self.struct
        if openness is not None:
            self.openness[places] = openness
            ends = np.minimum(self.openness[roads.origin], self.openness[roads.target])
            roads.weight[:] = self.travel.roads.weights * ends
        if contacts is not None:
            self.contacts[places] = contacts
            run.exposure_scale[places] = self._usual_exposure[places] * contacts
        run.stale = True

    def repeat(self, values: np.ndarray) -> None:
        """Call the factor in Python as compiled code did, so that it raises its own error."""
        self.travel.factor(dict(zip(self._argument_names, values.tolist(), strict=False)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._take_address()


def _as_function(factor: Formula) -> Callable[..., Any]:
    if factor.function is None:
        raise TypeError("The factor of a travel rule with panicking states must be a function.")
    return factor.function


def _watchers(places: int, roads: SparseRows, sight: SparseRows) -> SparseRows:
    count = len(roads.columns)
    watched = np.concatenate([roads.rows, sight.columns]).astype(np.int64)
    pairs = np.unique(watched * count + np.concatenate([np.arange(count), sight.rows]))
    return SparseRows.from_entries(places, pairs // max(count, 1), pairs % max(count, 1), np.ones(len(pairs)))
