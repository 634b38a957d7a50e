"""Finding every configuration that a model can reach, and the rates between them."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats, Ints, Longs
from epimesa.engine.pacing import check_cancelled
from epimesa.engine.run import NONE
from epimesa.equations.master.moves import Move
from epimesa.support.errors import UnsupportedError

MOST_CONFIGURATIONS = 1_000_000
_MOST_COUNTS = 40_000_000
# Without `max_count`, a count this far above the initial total is taken to have no bound.
_UNBOUNDED_GROWTH, _UNBOUNDED_MARGIN = 10, 2_000


@dataclass(frozen=True)
class Jumps:
    """One move, from every configuration that allows it."""

    sources: Longs
    targets: Longs
    rates: Floats
    varying: Sequence[Callable[[float], Floats | float]]
    infects: bool


class Space:
    """The reachable `configurations`, numbered from the initial ones. One more number, `lost`, stands for
    all that have a count above `max_count`."""

    def __init__(self, initial: Ints, moves: Sequence[Move], max_count: int | None) -> None:
        self._shape, self._max_count = initial.shape[1:], max_count
        self._unbounded = _UNBOUNDED_GROWTH * int(initial[0].sum()) + _UNBOUNDED_MARGIN
        self._numbers: dict[bytes, int] = {}
        self._waiting: list[Ints] = []
        starts = self._number(initial)
        found: list[list[tuple[Longs, Longs, Floats]]] = [[] for _ in moves]
        levels: list[Ints] = []
        while self._waiting:
            check_cancelled()
            frontier, self._waiting = np.concatenate(self._waiting), []
            first = len(self._numbers) - len(frontier)
            levels.append(frontier)
            for move, parts in zip(moves, found, strict=True):
                parts += self._follow(move, frontier, first)
        self.configurations = np.concatenate(levels)
        self.lost = len(self.configurations)
        self.initial = np.bincount(starts, minlength=self.lost + 1) / len(starts)
        self.jumps = [self._joined(move, parts) for move, parts in zip(moves, found, strict=True) if parts]
        self._numbers.clear()

    def _follow(self, move: Move, frontier: Ints, first: int) -> list[tuple[Longs, Longs, Floats]]:
        rates = move.ways(frontier)
        (possible,) = rates.nonzero()
        rates = rates[possible]
        for factor in move.steady if len(possible) else ():
            rates = rates * factor(frontier[possible])(0.0)
        possible, rates = possible[rates > 0], rates[rates > 0]
        if not len(possible):
            return []
        after, fits = frontier[possible], np.ones(len(possible), bool)
        for (site, state), by in move.changes.items():
            after[:, site, state] += by
            if by > 0:
                fits &= self._fit(after[:, site, state])
        targets = np.full(len(possible), NONE)
        targets[fits] = self._number(after[fits])
        return [(first + possible, targets, rates)]

    def _fit(self, counts: Ints) -> Any:
        if self._max_count is not None:
            return counts <= self._max_count
        if counts.max() > self._unbounded:
            raise UnsupportedError(
                "The counts of this model can grow without bound. Give master_equation a max_count= that "
                "they are unlikely to pass."
            )
        return True

    def _number(self, configurations: Ints) -> Longs:
        numbers, known, width = self._numbers, len(self._numbers), math.prod(self._shape)
        keys = configurations.reshape(-1, width).view(f"V{width * configurations.itemsize}").ravel().tolist()
        found = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
        check_size(len(numbers), width)
        if len(numbers) > known:
            distinct, positions = np.unique(found, return_index=True)
            self._waiting.append(configurations[positions[distinct >= known]])
        return found

    def _joined(self, move: Move, parts: list[tuple[Longs, Longs, Floats]]) -> Jumps:
        sources, targets, rates = map(np.concatenate, zip(*parts, strict=True))
        varying = [factor(self.configurations[sources]) for factor in move.varying]
        return Jumps(sources, np.where(targets == NONE, self.lost, targets), rates, varying, move.infects)

    def matrix(self, jumps: Sequence[Jumps]) -> Any:
        """The sparse matrix of these jumps' rates, by source and target."""
        from scipy import sparse

        sources, targets, rates = (
            np.concatenate([np.zeros(0, np.int32), *(getattr(each, name) for each in jumps)])
            for name in ("sources", "targets", "rates")
        )
        return sparse.csr_array((rates, (sources, targets)), shape=(self.lost + 1,) * 2, dtype=float)


def check_size(configurations: float, width: int) -> None:
    limit = min(MOST_CONFIGURATIONS, _MOST_COUNTS // width)
    if configurations > limit:
        raise UnsupportedError(
            f"The master equation of this model has more than {limit:,} states, which is the limit. "
            "Use fewer people or places, or ensemble()."
        )


def placements(pinned: Longs, counts: Longs) -> Longs:
    """Every way to give the free nodes the states that `counts` has left, as a row of states by node."""
    left = (counts - np.bincount(pinned[pinned != NONE], minlength=len(counts))).tolist()
    log_ways = math.lgamma(sum(left) + 1) - sum(math.lgamma(each + 1) for each in left)
    check_size(math.exp(min(log_ways, 100)), len(pinned) * len(counts))

    def fill(row: Longs, state: int) -> Iterator[Longs]:
        if state == len(left):
            yield row
            return
        for nodes in itertools.combinations(np.flatnonzero(row == NONE).tolist(), left[state]):
            filled = row.copy()
            filled[list(nodes)] = state
            yield from fill(filled, state + 1)

    return np.array(list(fill(pinned, 0)))
