"""Driving chains: warm-up, progress, threads, and the densities that only Python can give."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.calibration.feedback import ProgressLike, reporting
from epimesa.calibration.sampling.chain import Chain, advance
from epimesa.compiled.jit import entry
from epimesa.compiled.random import Stream, seed_stream
from epimesa.compiled.struct import Floats, Struct
from epimesa.engine.pacing import check_cancelled
from epimesa.experiments.threads import share_out
from epimesa.support.errors import whole
from epimesa.support.memory import check_fits

_LEAST_WARM_UP = 1000
_FIRST_WINDOW, _WINDOW_GROWTH = 100, 1.25
_SLICE_SECONDS = 0.05
_COPIES_OF_THE_DRAWS = 8  # the diagnostics sort and transform them


@dataclass(frozen=True)
class Density:
    """A log-density in Python, and perhaps a quicker `compiled(target, point)`, which may answer NaN."""

    in_python: Callable[[Floats], float]
    compiled: entry[..., float] | None = None
    target: Struct | None = None


@dataclass(frozen=True)
class Plan:
    """How long the chains are."""

    draws: int
    chains: int
    warm_up: int
    thin: int

    @classmethod
    def checked(cls, draws: int, chains: int, warm_up: int | None, thin: int, size: int) -> "Plan":
        draws, chains, thin = whole(draws, "draws", 1), whole(chains, "chains", 1), whole(thin, "thin", 1)
        warm_up = max(_LEAST_WARM_UP, draws * thin // 8) if warm_up is None else whole(warm_up, "warm_up")
        numbers = chains * (size + 1) * (_COPIES_OF_THE_DRAWS * draws + warm_up)
        check_fits(8 * numbers, "The chains", "Ask for fewer draws, chains or warm-up steps.")
        return cls(draws, chains, warm_up, thin)

    @property
    def steps(self) -> int:
        return self.warm_up + self.draws * self.thin


class Walker:
    """A chain with its density. `adapt(covariance, history)` gives a new guess at the target's covariance."""

    def __init__(
        self,
        density: Density,
        start: Floats,
        covariance: Floats,
        scaling: float,
        plan: Plan,
        seed: int,
        adapt: Callable[[Floats, Floats], Floats] | None,
    ) -> None:
        self.density, self._plan, self._adapt, self._scaling = density, plan, adapt, scaling
        self._is_warm, self._window_end = False, _FIRST_WINDOW
        size = len(start)
        self.chain = Chain(size=size, stream=Stream(), point=start.copy(), level=density.in_python(start))
        self.chain.assign(**{name: np.zeros(size) for name in ("candidate", "first_kick", "second_kick")})
        if density.compiled:
            self.chain.assign(is_compiled=True, density=density.compiled, target=density.target)
        seed_stream(self.chain.stream, seed, 0)
        self._aim(covariance)
        self._open_trace(plan.warm_up, thin=1)

    @property
    def trace(self) -> Floats:
        return self.chain.trace.reshape(-1, self.chain.size)

    @property
    def acceptance(self) -> float:
        return self.chain.moves / self.chain.steps

    def go_to(self, step: int) -> None:
        """Go on to this step, counting the warm-up. Where the caller pauses changes nothing."""
        chain, warm_up = self.chain, self._plan.warm_up
        while not self._is_warm and (chain.steps < step or chain.steps == warm_up):
            self._step_to(min(step, self._window_end, warm_up))
            if self._adapt and chain.steps in (self._window_end, warm_up) and chain.steps >= _FIRST_WINDOW:
                # The first half is forgotten, with the way in from a bad start.
                self._aim(self._adapt(self._covariance, self.trace[chain.steps // 2 : chain.steps]))
            if chain.steps == self._window_end:
                self._window_end = max(chain.steps + _FIRST_WINDOW, int(chain.steps * _WINDOW_GROWTH))
            if chain.steps == warm_up:
                self._is_warm = True
                self._open_trace(self._plan.draws, self._plan.thin)
        if self._is_warm:
            self._step_to(step - warm_up)

    def _aim(self, covariance: Floats) -> None:
        self._covariance = covariance
        self.chain.assign(factor=np.linalg.cholesky(covariance * self._scaling).ravel())

    def _open_trace(self, rows: int, thin: int) -> None:
        trace = np.zeros(rows * self.chain.size)
        self.chain.assign(steps=0, moves=0, thin=thin, trace=trace, levels=np.zeros(rows))

    def _step_to(self, until: int) -> None:
        chain, level = self.chain, math.nan
        chain.until = until
        while not advance(chain, level):
            check_cancelled()
            level = self.density.in_python(chain.candidate)


def run(walkers: Sequence[Walker], plan: Plan, workers: int, progress: ProgressLike) -> None:
    """Take all chains to their end side by side, in slices short enough for Ctrl-C."""
    is_compiled = all(walker.density.compiled for walker in walkers)
    done, stride = 0, 64 if is_compiled else 1

    def catch_up(walker: Walker) -> Any:
        walker.go_to(done)

    with reporting(progress, plan.steps, "step") as report:
        while done < plan.steps:
            check_cancelled()
            done, began = min(done + stride, plan.steps), time.perf_counter()
            share_out(walkers, catch_up, workers if is_compiled else 1)
            report(done)
            stride = 2 * stride if time.perf_counter() - began < _SLICE_SECONDS else max(stride // 2, 1)
