"""Probabilities in time, and the law of the number of infections."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.pacing import check_cancelled
from epimesa.equations.master.space import Space
from epimesa.support.errors import EpimesaError, UnsupportedError

NEGLIGIBLE = 1e-13
_MOST_WORK = 1e11
_WORK_A_PRODUCT = 5_000
_LARGEST_DENSE = 1_500
_MOST_INFECTIONS = 100_000
_RTOL, _ATOL = 1e-9, 1e-13


def _generator(rates: Any) -> Any:
    """The matrix that gives the slope of the probabilities."""
    from scipy import sparse

    return (rates.T - sparse.diags_array(rates.sum(axis=1))).tocsr()


def at_constant_rates(space: Space, times: Floats) -> Iterator[Floats]:
    """By uniformisation (Jensen 1953), or for small systems with many events by the matrix exponential."""
    from scipy import linalg, sparse, special

    generator = _generator(space.matrix(space.jumps))
    size, pace = generator.shape[0], max(-generator.diagonal().min(), NEGLIGIBLE)
    work = pace * times[-1] * (generator.nnz + _WORK_A_PRODUCT)
    is_dense = size <= _LARGEST_DENSE and work > size**3 * len(times)
    if work > _MOST_WORK and not is_dense:
        raise UnsupportedError(
            f"The master equation has {size:,} states and up to {pace * times[-1]:,.0f} events by t = {times[-1]:g}, "
            "which is too much work. Ask for an earlier time, or use ensemble()."
        )
    chain, now = sparse.eye_array(size, format="csr") + generator / pace, space.initial
    for gap in np.diff(times, prepend=0):
        if is_dense:
            now = np.maximum(linalg.expm(generator.toarray() * gap) @ now, 0)
        elif gap:
            mean = pace * gap
            events = np.arange(int(mean + 8 * math.sqrt(mean) + 20))
            chances = np.exp(special.xlogy(events, mean) - mean - special.gammaln(events + 1))
            now = _mixture(chain, now, chances / chances.sum())
        yield now


def _mixture(chain: Any, start: Floats, chances: Floats) -> Floats:
    total, after = np.zeros(len(start)), start
    for events, chance in enumerate(chances.tolist()):
        if chance > NEGLIGIBLE**2:
            total += chance * after
        after = chain @ after
        if events % 16 == 0:
            check_cancelled()
            after[after < 1e-200] = 0  # arithmetic on subnormal numbers is slow
    return total


def at_varying_rates(
    space: Space, times: Floats, smooth_step: Callable[[float, float], float]
) -> Iterator[Floats]:
    """`smooth_step(t, step)` shortens a step that would hide a pulse."""
    from scipy.integrate import RK45

    steady = _generator(space.matrix([each for each in space.jumps if not each.varying]))

    def slope(t: float, now: Floats) -> Floats:
        change = steady @ now
        for jumps in (each for each in space.jumps if each.varying):
            flow = math.prod((factor(t) for factor in jumps.varying), start=jumps.rates * now[jumps.sources])
            change[jumps.sources] -= flow
            change += np.bincount(jumps.targets, flow, len(now))
        return np.asarray(change)

    now = space.initial
    for start, end in itertools.pairwise([0.0, *times]):
        method = RK45(slope, start, now, end, rtol=_RTOL, atol=_ATOL)
        while method.t < end:
            check_cancelled()
            method.max_step = smooth_step(method.t, min(10 * (method.step_size or end), end - method.t))
            if method.step():
                raise EpimesaError(
                    f"The master equation cannot get past t = {method.t:g}. Check the rates there."
                )
        now = np.maximum(method.y, 0)
        yield now


def final_size_law(space: Space) -> tuple[Floats, float]:
    """The probability of each number of infections, and the probability that `max_count` is passed first.

    Between two infections the process wanders by its other events, and the time that it spends in each
    configuration solves a linear system. That involves only the few which those events connect.
    """
    from scipy.sparse import csgraph, diags_array, linalg

    infecting = space.matrix([each for each in space.jumps if each.infects])
    wandering = space.matrix([each for each in space.jumps if not each.infects])
    is_live = _can_reach(wandering, infecting.sum(axis=1) > 0)
    is_over = ~is_live
    is_over[space.lost] = False
    if not is_over.any():
        raise UnsupportedError(
            "Infections never end in this model, so it has no final size. Use distribution()."
        )
    live = np.flatnonzero(is_live)
    ending, losing = (wandering @ is_over.astype(float))[live], wandering[:, [space.lost]].toarray()[live, 0]
    staying = (diags_array((infecting + wandering).sum(axis=1)) - wandering).tocsr()[live][:, live]
    infecting, groups = infecting[live], csgraph.connected_components(staying, directed=False)[1]
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
    law, lost, solved = [], 0.0, np.zeros(0)
    where = np.flatnonzero(space.initial)
    chances, position = space.initial[where], np.cumsum(is_live) - 1
    for _ in range(_MOST_INFECTIONS):
        check_cancelled()
        law.append(chances[is_over[where]].sum())
        lost += chances[where == space.lost].sum()
        where, chances = position[where[is_live[where]]], chances[is_live[where]]
        # A law with an end is followed to it; only one that returns to the same configurations is cut off.
        if not len(where):
            return np.array(law), lost
        block = np.sort(np.concatenate([members[group] for group in np.unique(groups[where])]))
        if not np.array_equal(block, solved):
            solved, factors, onward = (
                block,
                linalg.splu(staying[block][:, block].T.tocsc()),
                infecting[block].tocoo(),
            )
        elif chances.sum() < NEGLIGIBLE:
            return np.array(law), lost
        stay = factors.solve(np.bincount(np.searchsorted(block, where), chances, len(block)))
        law[-1], lost = law[-1] + stay @ ending[block], lost + stay @ losing[block]
        where, which = np.unique(onward.col, return_inverse=True)
        chances = np.bincount(which, onward.data * stay[onward.row]).astype(float)
    raise UnsupportedError(
        f"An outbreak of this model may well pass {_MOST_INFECTIONS:,} infections, the limit for a final size. "
        "Use distribution() at a given time."
    )


def _can_reach(rates: Any, goals: Any) -> Any:
    """Which configurations lead to one of the goals."""
    from scipy.sparse import csgraph

    if not goals.any():
        return goals
    return np.isfinite(
        csgraph.dijkstra(rates.T, indices=np.flatnonzero(goals), unweighted=True, min_only=True)
    )
