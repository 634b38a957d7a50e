"""What a filter asks of its particles, whether they are counts or whole models."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from epimesa.calibration.inference.curves import whole_corners
from epimesa.calibration.particles.schedule import Schedule
from epimesa.calibration.particles.weighing import Weights
from epimesa.compiled.struct import Floats, Longs
from epimesa.model.epidemic_model import EpidemicModel


class Swarm:
    """The particles of one filter. They write their rows into `weights`, and follow its `parents`."""

    def __init__(self, schedule: Schedule, weights: Weights) -> None:
        self.schedule, self.study, self.count = schedule, schedule.study, weights.count
        self.rows = weights.rows.reshape(weights.slots, self.count, -1)
        self.parents = weights.parents.reshape(-1, self.count)

    def set_point(self, point: Floats) -> None:
        """Use the parameters of this point from now on."""
        raise NotImplementedError

    def begin(self, point: Floats, seed: int) -> None:
        """Put every particle into the initial state."""
        raise NotImplementedError

    def move(self, stop: int, seed: int, workers: int) -> None:
        """Bring the particles to a stop, with all that is done there. Stop 0 has its actions too."""
        raise NotImplementedError

    def take_over(self, other: Self) -> None:
        """Go on from where another swarm is, whose rows have been copied. It must not move again."""
        raise NotImplementedError

    def presents(self, past: Callable[[int], Longs]) -> Callable[[int, int], EpidemicModel]:
        """A function that gives a new model from a particle at the last stop and a seed.

        `past` gives a particle's rows at the report times.
        """
        raise NotImplementedError

    def _initial_points(self, point: Floats, seed: int) -> tuple[list[Floats], Any]:
        """Points with whole initial counts, and which each particle takes. Rounding at random keeps the mean."""
        shares, corners = zip(*whole_corners(self.study, point), strict=True)
        if len(corners) == 1:
            return list(corners), np.zeros(self.count, int)
        return list(corners), np.random.default_rng(seed).choice(len(corners), self.count, p=shares)
