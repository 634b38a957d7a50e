"""What a scheduler is."""

from collections.abc import Sequence

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.geography import Mixing
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.support.errors import UnsupportedError


class Scheduler:
    """Decides when things happen. To write one, subclass this and define `next_event`:

        class MyDirectMethod(Scheduler):
            def next_event(self, propensities, rng):
                total = propensities.sum()
                return rng.exponential(1 / total), rng.choice(len(propensities), p=propensities / total)

    The base class does the rest: reports, who is affected, timed stages, rates that change in time,
    hooks and interventions. One scheduler may serve many runs at once, so it keeps no state of a run.
    """

    def next_event(self, propensities: Floats, rng: np.random.Generator) -> tuple[float, int | Sequence[int]]:
        """Return the wait until the next event, and which it is, as an index into `propensities`.

        It is called only while some propensity is positive. If anything else changes the propensities
        during the wait, it is called again. To leap, return a sequence of indices: they all happen after
        the wait, whatever comes between, except for those that have become impossible.
        """
        raise NotImplementedError(f"{type(self).__name__} must define next_event(self, propensities, rng).")

    def _check(self, system: System, params: dict[str, float]) -> None:
        """Refuse a model that this scheduler cannot simulate correctly."""
        if system.geography.has(Mixing.ASKED):
            raise UnsupportedError(
                f"{self!r} runs in continuous time, but this world moves and exposes people in steps. "
                "Use scheduler=FixedStep(dt)."
            )

    def _action_time(self, time: float) -> float:
        """When an action that is due at `time` takes place."""
        return time

    def _loop(self, system: System) -> Loop:
        from epimesa.schedulers.in_python import python_loop

        return python_loop(self.next_event, system)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({arguments})"
