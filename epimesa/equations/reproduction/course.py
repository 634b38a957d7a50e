"""Where one case spends its time while the disease is rare."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.process import check_shares
from epimesa.engine.pacing import check_cancelled
from epimesa.equations.laws import Endings, Race, wait_of
from epimesa.equations.problem import USE_AGENTS, Problem, rate_of
from epimesa.support.errors import UnsupportedError

_KNOTS = 1_001
_MOST_HOPS = 20_000
_OWN_EXITS = (Kind.TRANSITION, Kind.TIMED, Kind.DEATH)


class Course:
    """The infected states of one kind of person. `values` is what formulas read, in each place.

    Matrices have a row and a column for each infected state and place, in that order.
    """

    def __init__(self, problem: Problem, values: Sequence[Mapping[str, Any]]) -> None:
        self.problem, self.values = problem, values
        self.states, self.places = problem.system.infected_states, len(values)
        self.exits = [
            each for each in problem.system.channels if each.source in self.states and each.kind in _OWN_EXITS
        ]

    def pools(self, state: str | None) -> slice:
        first = self.states.index(state or "") * self.places
        return slice(first, first + self.places)

    def rates(self, channel: Channel) -> Floats:
        return np.array([rate_of(channel, each) for each in self.values])

    def shares(self, channel: Channel) -> dict[str, Floats]:
        """By infected target and place, the probability that the channel leads there."""
        shares = np.array(
            [[o.share(each) if o.share else 1.0 for each in self.values] for o in channel.outcomes]
        )
        for total in shares.sum(axis=0):
            check_shares(channel, total)
        pairs = zip(channel.outcomes, shares, strict=True)
        return {
            state: share for outcome, share in pairs for state in outcome.products if state in self.states
        }

    def hops(self, state: str) -> Floats:
        """One person's rate along each road, when nobody is alarmed."""
        travel, values = self.problem.system.geography.travel, self.values[0]
        weights = self.problem.road_weights(self.problem.openness)
        if travel is None or state not in travel.travelling:
            return 0 * weights
        calm = {**values, "here": 0.0, "there": 0.0, "strength": travel.strength(values)}
        return weights * travel.rate(values) * (travel.factor(calm) if state in travel.panicking else 1)

    def time_spent(self, leak: float) -> Floats:
        """The expected time in each pool (row) of a case that starts in each, if it also ends at rate `leak`."""
        size = len(self.states) * self.places
        stays, onward = np.zeros((size, size)), np.zeros((size, size))
        for state in self.states:
            exits = [each for each in self.exits if each.source == state]
            timed = [each for each in exits if self.problem.remembers(each)]
            rates = {k: self.rates(each) for k, each in enumerate(exits) if each not in timed}
            drift = self._travel(state) - np.diag(sum(rates.values(), np.full(self.places, leak)))
            stay, *wins = self._timed_stay(drift, timed) if timed else [np.linalg.inv(-drift)]
            stays[self.pools(state), self.pools(state)] = stay
            for k, channel in enumerate(exits):
                leaving = rates[k][:, None] * stay if k in rates else wins.pop(0)
                for target, share in self.shares(channel).items():
                    onward[self.pools(target), self.pools(state)] += share[:, None] * leaving
        return np.asarray(stays @ np.linalg.inv(np.eye(size) - onward))

    def _travel(self, state: str) -> Floats:
        travel, matrix = self.problem.system.geography.travel, np.zeros((self.places, self.places))
        if travel is not None:
            np.add.at(matrix, (travel.roads.columns, travel.roads.rows), self.hops(state))
        return np.asarray(matrix - np.diag(matrix.sum(axis=0)))

    def _timed_stay(self, drift: Floats, timed: Sequence[Channel]) -> list[Floats]:
        """The time in the state, and then where each timed exit is taken."""
        race = Race([wait_of(each.duration, self.values[0], _KNOTS) for each in timed if each.duration])
        hazards = -np.diag(drift)
        breaks = np.geomspace(1e-3, 40, _KNOTS) / max(hazards.max(), 1 / max(race.longest, 1e-300))
        endings = race.smooth_endings(breaks) + race.jumps
        if np.count_nonzero(drift) > np.count_nonzero(hazards):
            return _stay_on_the_move(drift, endings, timed[0])
        exposure = np.outer(endings.times, hazards)
        lasting = np.divide(-np.expm1(-exposure), exposure, np.ones_like(exposure), where=exposure > 0)
        stay = endings.weights.sum(axis=0) * endings.times @ lasting
        return [np.diag(each) for each in (stay, *(endings.weights @ np.exp(-exposure)))]


def _stay_on_the_move(drift: Floats, endings: Endings, channel: Channel) -> list[Floats]:
    """By uniformisation: a Poisson number of hops, some of them idle, falls within the stage."""
    from scipy import sparse, special

    pace = -drift.diagonal().min()
    means, weights = pace * endings.times, endings.weights
    hop, where = sparse.csr_array(np.eye(len(drift)) + drift / pace), np.eye(len(drift))
    totals = np.zeros((1 + len(weights), *drift.shape))
    for hops in range(_MOST_HOPS):
        check_cancelled()
        more = weights.sum(axis=0) @ special.pdtrc(hops, means)
        exactly = weights @ np.exp(special.xlogy(hops, means) - means - math.lgamma(hops + 1))
        totals += np.multiply.outer([more / pace, *exactly], where)
        where = hop @ where
        if more * where.sum(axis=0).max() < 1e-10:
            return list(totals)
    raise UnsupportedError(
        f"People make more than {_MOST_HOPS:,} hops during {channel.duration!r}, too many for r0. {USE_AGENTS}"
    )
