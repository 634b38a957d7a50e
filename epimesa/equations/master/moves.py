"""The events of a model, as changes to a whole configuration and their rates.

A configuration holds the count of each state in each site: a place, or a node of a contact graph.
Functions here take many configurations at once, by configuration, site and state.
"""

import functools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from epimesa.compiled.struct import Floats, Ints
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.formula import POPULATION_SIZE, TIME, Formula
from epimesa.disease.process import check_shares
from epimesa.engine.geography import Mixing, SparseRows, Travel
from epimesa.equations.mixing import exposure_row
from epimesa.equations.problem import Problem, rate_of

_REMEMBERED_FACTORS = 4_096

# Given configurations, the function of the time that is a factor of their rates.
Factor = Callable[[Ints], Callable[[float], Floats | float]]


@dataclass(frozen=True)
class Move:
    """Its rate is its `ways` times all its factors, of which only the `varying` ones read the time."""

    changes: Mapping[tuple[int, int], int]  # by site and state
    ways: Callable[[Ints], Floats]
    steady: tuple[Factor, ...]
    varying: tuple[Factor, ...]
    infects: bool = False


def _by_distinct(
    function: Callable[[dict[str, float]], float],
    columns: Mapping[str, np.ndarray],
    params: Mapping[str, float],
) -> Callable[[float], Floats | float]:
    """Call a function of the user's once for each distinct row of what it reads."""
    if not columns:
        return lambda t: function({**params, TIME: t})
    rows, which = np.unique(
        np.column_stack(list(columns.values())).astype(float), axis=0, return_inverse=True
    )
    read = [{**params, **dict(zip(columns, row, strict=True))} for row in rows.tolist()]
    return lambda t: np.array([function({**each, TIME: t}) for each in read])[which.ravel()]


class Moves:
    """Everything that can happen in a model without memory."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._system = problem, problem.system
        self._states, geography = problem.system.states, problem.system.geography
        self._contacts = geography.contacts if geography.mixing is Mixing.GRAPH else None
        self.site_count = len(self._contacts.start) - 1 if self._contacts else len(problem.counts)
        self._capacity = np.maximum(geography.capacity, 1)
        self._settled = [problem.settled_in(place) for place in range(len(problem.counts))]
        self._infectiousness = {  # by place and state
            id(channel): np.array(
                [
                    [channel.by[s](each) if s in channel.by else 0.0 for s in self._states]
                    for each in self._settled
                ]
            )
            for channel in problem.system.channels
            if channel.by
        }
        if travel := geography.travel:
            self._panic_factor = functools.lru_cache(_REMEMBERED_FACTORS)(
                lambda here, there, strength: travel.factor(
                    {**problem.params, "here": here, "there": there, "strength": strength}
                )
            )

    def __iter__(self) -> Iterator[Move]:
        travel = self._system.geography.travel
        for channel in self._system.channels:
            if travel and channel.kind is Kind.TRAVEL:
                yield from self._hops(travel, channel.source or "")
            elif channel.kind is not Kind.REPLACEMENT:
                for site in range(self.site_count):
                    yield from (self._local(channel, outcome, site) for outcome in channel.outcomes)

    def _local(self, channel: Channel, outcome: Outcome, site: int) -> Move:
        birthplace = self._system.geography.birthplace
        cradle = site if birthplace is None else birthplace
        where = cradle if channel.kind is Kind.BIRTH else site
        change = Counter({(where, state): by for state, by in channel.change(outcome).items()})
        for birth in self._system.channels if channel.kind is Kind.DEATH else ():
            for state in birth.outcomes[0].products if birth.kind is Kind.REPLACEMENT else ():
                change[cradle, state] += 1

        def rate(values: dict[str, float]) -> float:
            shares = [each.share(values) if each.share else 1.0 for each in channel.outcomes]
            check_shares(channel, sum(shares))
            return rate_of(channel, values) * shares[channel.outcomes.index(outcome)]

        formulas = list(channel.formulas())
        names = [
            n for n in self._system.count_names(self._problem.params) if any(f.reads([n]) for f in formulas)
        ]

        def factor(counts: Ints) -> Callable[[float], Floats | float]:
            here = counts.sum(axis=1) if self._contacts and names else counts[:, site]
            columns = {POPULATION_SIZE: here.sum(axis=1), **dict(zip(self._states, here.T, strict=True))}
            return _by_distinct(
                rate, {name: columns[name] for name in names}, self._settled[0 if self._contacts else site]
            )

        varies = any(formula.reads([TIME]) for formula in formulas)
        return Move(
            {(at, self._states.index(state)): by for (at, state), by in change.items() if by},
            functools.partial(self._ways, channel, site),
            steady=() if varies else (factor,),
            varying=(factor,) if varies else (),
            infects=self._system.infects(channel, outcome),
        )

    def _ways(self, channel: Channel, site: int, counts: Ints) -> Floats:
        here, ways = counts[:, site], np.ones(len(counts))
        for state, needed in channel.reactants.items():
            present = here[:, self._states.index(state)]
            if channel.kind is Kind.PROPENSITY:
                ways *= present >= needed
            else:
                ways *= np.prod([np.maximum(present - k, 0) / (k + 1) for k in range(needed)], axis=0)
        if channel.kind is Kind.BIRTH:
            ways *= here.sum(axis=1)
        elif self._system.is_spread(channel):
            ways *= self._capacity[site] / self._capacity.sum()
        elif channel.kind is Kind.INFECTION:
            ways *= self._exposure(channel, site, counts)
        return ways

    def _exposure(self, channel: Channel, site: int, counts: Ints) -> Floats:
        by = self._infectiousness[id(channel)]
        if self._contacts:
            edges = self._contacts.columns == site
            return np.asarray(counts[:, self._contacts.rows[edges]] @ by[0] @ self._contacts.weights[edges])
        row = exposure_row(self._problem, site, counts.sum(axis=2))
        return np.asarray(np.einsum("cps,ps,cp->c", counts, by, row))

    def _hops(self, travel: Travel, name: str) -> Iterator[Move]:
        state, params = self._states.index(name), self._problem.params
        weights = self._problem.road_weights(self._problem.openness)
        for road, (origin, target) in enumerate(zip(travel.roads.rows, travel.roads.columns, strict=True)):
            factors: dict[Formula, Factor] = {
                travel.rate: lambda counts: _by_distinct(travel.rate, {}, params)
            }
            if name in travel.panicking:
                factors[travel.strength] = functools.partial(self._panic, travel, road, origin)
            yield Move(
                {(origin, state): -1, (target, state): 1} if origin != target else {},
                functools.partial(_travellers, origin, state, weights[road]),
                steady=tuple(each for formula, each in factors.items() if not formula.reads([TIME])),
                varying=tuple(each for formula, each in factors.items() if formula.reads([TIME])),
            )

    def _panic(
        self, travel: Travel, road: int, origin: int, counts: Ints
    ) -> Callable[[float], Floats | float]:
        alarm = counts @ np.isin(self._states, travel.alarming).astype(float) / self._capacity
        sight = travel.sight or SparseRows.from_entries(road + 1, [], [], [])
        seen = slice(sight.start[road], sight.start[road + 1])
        ends = np.column_stack([alarm[:, origin], alarm[:, sight.columns[seen]] @ sight.weights[seen]])
        distinct, which = np.unique(ends, axis=0, return_inverse=True)
        pairs, params = distinct.tolist(), self._problem.params

        def factor(t: float) -> Floats:
            strength = travel.strength({**params, TIME: t})
            return np.array([self._panic_factor(*pair, strength) for pair in pairs])[which.ravel()]

        return factor


def _travellers(origin: int, state: int, weight: float, counts: Ints) -> Floats:
    return weight * counts[:, origin, state].astype(float)
