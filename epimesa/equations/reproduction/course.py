"""Where one case spends its time while the disease is rare."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.formula import Formula
from epimesa.disease.process import check_shares
from epimesa.engine.pacing import check_cancelled
from epimesa.engine.system import TIME_IN_STATE
from epimesa.equations.laws import Endings, Race, wait_of
from epimesa.equations.loads import Load, shed
from epimesa.equations.problem import USE_AGENTS, Problem, law_formulas, rate_of
from epimesa.support.errors import UnsupportedError

_KNOTS = 1_001
_MOST_HOPS = 20_000
# A case is followed for this many times its mean stay.
_STAYS = 40
_OWN_EXITS = (Kind.TRANSITION, Kind.TIMED, Kind.DEATH)


class Course:
    """The infected states of one kind of person. `values` is what formulas read, in each place.

    Matrices come in a stack, with one for each set of `linked` places that cases move between: all places if
    there is travel, and else each on its own. Rows and columns are by infected state and place, in that order.
    """

    def __init__(self, problem: Problem, values: Sequence[Mapping[str, Any]]) -> None:
        self.problem, self.values = problem, values
        self.states, self.places = problem.system.infected_states, len(values)
        self.linked = self.places if problem.system.geography.travel else 1
        self.exits = [
            each for each in problem.system.channels if each.source in self.states and each.kind in _OWN_EXITS
        ]

    def pools(self, state: str | None) -> slice:
        first = self.states.index(state or "") * self.linked
        return slice(first, first + self.linked)

    def by_row(self, by_place: Floats) -> Floats:
        """Factors for the rows of a stack of matrices between places."""
        return by_place.reshape(-1, self.linked, 1)

    def diagonal(self, by_place: Floats) -> Floats:
        return self.by_row(by_place) * np.eye(self.linked)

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
        stays, entries = self.stays_and_entries(leak)
        return np.asarray(stays @ entries)

    def stays_and_entries(self, leak: float) -> tuple[Floats, Floats]:
        """The time in each pool (row) for one entry into each; and the entries of a case that starts in each."""
        size = len(self.states) * self.linked
        stays, onward = np.zeros((2, self.places // self.linked, size, size))
        for state in self.states:
            exits, timed, drift = self._exits(state, leak)
            stay, *wins = self._timed_stay(drift, timed) if timed else [np.linalg.inv(-drift)]
            stays[:, self.pools(state), self.pools(state)] = stay
            for channel in exits:
                leaving = wins.pop(0) if channel in timed else self.by_row(self.rates(channel)) * stay
                for target, share in self.shares(channel).items():
                    onward[:, self.pools(target), self.pools(state)] += self.by_row(share) * leaving
        return stays, np.asarray(np.linalg.inv(np.eye(size) - onward), np.float64)

    def shedding(self, infection: Channel, stays: Floats, leak: float) -> Floats:
        """The summed infectiousness in each place (row) for one entry into each pool, given those `stays`."""
        total = np.zeros((len(stays), self.linked, stays.shape[2]))
        for state, relative in infection.by.items():
            if relative.reads([TIME_IN_STATE]):
                total[:, :, self.pools(state)] += self._summed_load(state, relative, leak)
            else:
                total += (
                    self.by_row(np.array([relative(each) for each in self.values]))
                    * stays[:, self.pools(state)]
                )
        return total

    def _exits(self, state: str, leak: float) -> tuple[list[Channel], list[Channel], Floats]:
        """A state's exits, those of them that need a clock, and the rates of the others and of travel."""
        exits = [each for each in self.exits if each.source == state]
        timed = [each for each in exits if self.problem.remembers(each)]
        hazards = sum((self.rates(each) for each in exits if each not in timed), np.full(self.places, leak))
        travel, hops = self.problem.system.geography.travel, np.zeros((self.linked, self.linked))
        if travel is not None:
            np.add.at(hops, (travel.roads.columns, travel.roads.rows), self.hops(state))
        return exits, timed, hops - np.diag(hops.sum(axis=0)) - self.diagonal(hazards)

    def _race(self, timed: Sequence[Channel], place: int) -> Race:
        return Race([wait_of(each.duration, self.values[place], _KNOTS) for each in timed if each.duration])

    def _timed_stay(self, drift: Floats, timed: Sequence[Channel]) -> Floats:
        """The time in the state, and then where each timed exit is taken. The law is that of the place of entry."""
        found = np.zeros((1 + len(timed), *drift.shape))
        for places in self.problem.alike(law_formulas(timed)):
            race, (stacks, columns) = self._race(timed, places[0]), np.divmod(places, self.linked)
            endings = race.smooth_endings(_breaks(drift, race)) + race.jumps
            found[:, stacks, :, columns] = _followed(drift, places, endings, timed[0].name)
        return found

    def _summed_load(self, state: str, formula: Formula, leak: float) -> Floats:
        """The load is that of the place where the case is, and the law that of the place of entry."""
        _, timed, drift = self._exits(state, leak)
        slowest, found = -np.linalg.eigvals(drift).real.max(), np.zeros(drift.shape)
        for places in self.problem.alike(law_formulas(timed)):
            race = self._race(timed, places[0])
            end = min(race.longest, _STAYS / slowest if slowest > 0 else math.inf)
            if end == math.inf:
                raise np.linalg.LinAlgError("Some cases never end.")
            for sharing in self.problem.alike([formula]):
                entered = places if self.linked > 1 else np.intersect1d(places, sharing)
                if len(entered):
                    load = Load(formula, self.problem.system, self.values[sharing[0]], end)
                    sums = _followed(drift, entered, shed([load], race, _breaks(drift, race)), state)[:, 1]
                    is_sharing = np.isin(np.arange(self.places), sharing).reshape(-1, self.linked)
                    stacks, columns = np.divmod(entered, self.linked)
                    found[stacks, :, columns] += sums * is_sharing[stacks]
        return found


def _breaks(drift: Floats, race: Race) -> Floats:
    return np.geomspace(1e-3, _STAYS, _KNOTS) / max(-drift.min(), 1 / max(race.longest, 1e-300))


def _followed(drift: Floats, places: Longs, endings: Endings, stage: str) -> Floats:
    """For a case that enters in each of these places, and by linked place: the time until the endings, and then
    the summed weights of each row of them that the case is there to meet."""
    stacks, columns = np.divmod(places, drift.shape[1])
    hazards = -np.diagonal(drift, axis1=1, axis2=2)
    if np.count_nonzero(drift) > np.count_nonzero(hazards):
        return _followed_on_the_move(drift[0], endings, stage).transpose(2, 0, 1)[places]
    distinct, which = np.unique(hazards[stacks, columns], return_inverse=True)
    sums, weighted_times = (
        np.zeros((len(distinct), 1 + len(endings.weights))),
        endings.weights.sum(axis=0) * endings.times,
    )
    for row, hazard in zip(sums, distinct, strict=True):
        exposure = endings.times * hazard
        lasting = np.divide(-np.expm1(-exposure), exposure, np.ones_like(exposure), where=exposure > 0)
        row[:] = weighted_times @ lasting, *(endings.weights @ np.exp(-exposure))
    return np.asarray(sums[which, :, np.newaxis] * np.eye(drift.shape[1])[columns, np.newaxis])


def _followed_on_the_move(drift: Floats, endings: Endings, stage: str) -> Floats:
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
        if more * where.sum(axis=0).max() <= 1e-10 * min(weights.sum(), 1):
            return totals
    raise UnsupportedError(
        f"People make more than {_MOST_HOPS:,} hops during {stage}, too many for r0. {USE_AGENTS}"
    )
