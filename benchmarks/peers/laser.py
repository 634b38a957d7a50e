"""SIR in one crowd in LASER, with its stock components. Building the model is part of the work."""

import os
from collections.abc import Callable

os.environ["TQDM_DISABLE"] = "1"

from laser.core import PropertySet, distributions
from laser.core.utils import grid
from laser.generic import SIR, Model


def prepare(size: int, cases: int, beta: float, gamma: float, dt: float, until: float) -> Callable[..., int]:
    steps_ill = distributions.exponential(scale=1 / (gamma * dt))

    def recovered(seed: int, size: int = size) -> int:
        crowd = grid(M=1, N=1, population_fn=lambda row, column: size)
        crowd["S"], crowd["I"], crowd["R"] = size - cases, cases, 0
        model = Model(crowd, PropertySet({"nticks": round(until / dt), "beta": beta * dt, "seed": seed}))
        model.components = [
            SIR.Susceptible(model),
            SIR.Recovered(model),
            SIR.Infectious(model, steps_ill),
            SIR.Transmission(model, steps_ill),
        ]
        model.run()
        return int(model.nodes.R[-1].sum())

    recovered(0, 2 * cases)  # which compiles
    return recovered
