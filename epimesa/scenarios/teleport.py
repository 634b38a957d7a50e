"""Vassalotti's agents, who infect whoever is near and then jump to a random point."""

from typing import Any

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import last, peak, peak_time
from epimesa.support.errors import one_of, whole

# The paper's Figures 3 and 1.
SETTINGS: dict[str, dict[str, float]] = {
    "weak": {"size": 30_000, "infected": 100, "radius": 0.0022, "gamma": 0.3, "until": 100},
    "strong": {"size": 1_000, "infected": 5, "radius": 0.005, "gamma": 0.005, "until": 1_000},
}
MOVEMENTS = ("teleport", "walk", "still")


class Teleporting(Scenario):
    """Vassalotti's teleporting agents on a torus, in either of his settings.

    `setting` gives `size`, `infected`, `radius` and `gamma` the paper's values, unless you give your own.
    With `movement="walk"`, people go the distance `stride` each day instead of teleporting.
    """

    title = "Teleporting agents"
    look_for = (
        "Agents infect whoever is near, and then jump to a random point. "
        "That mixes them so well that the SIR equations can follow them."
    )
    time_unit = "days"
    controls = {  # noqa: RUF012
        "setting": Control("The paper's setting", choices=tuple(SETTINGS)),
        "movement": Control("Movement", choices=MOVEMENTS),
        "stride": Control("A walker's daily distance", 0.0, 0.1, 0.001),
        "size": Control("People", 100, 100_000, 100),
        "infected": Control("Infected at first", 1, 100, 1),
        "radius": Control("Radius of infection", 0.0, 0.02, 0.0001),
        "gamma": Control("Daily chance of recovery", 0.0, 1.0, 0.005),
    }
    experiments = (
        Experiment(
            "Walk instead",
            "The same disease now dies out with under a tenth of the cases, since the infected soon run "
            "out of new neighbours.",
            {"movement": "walk"},
            baseline={},
            check=lambda run, jumping: last(run, "I") == 0 and run.final_size < jumping.final_size / 10,
        ),
        Experiment(
            "Walk, with a wide radius",
            "A few cases grow into slow rings. Most people are infected in the end, but the peak is a "
            "fraction of that with jumps.",
            {"movement": "walk", "stride": 0.002, "radius": 0.007, "infected": 5},
            baseline={"radius": 0.007, "infected": 5},
            check=lambda run, jumping: (
                run.final_size > 15_000
                and peak(run) < peak(jumping) / 5
                and peak_time(run) > 3 * peak_time(jumping)
            ),
        ),
    )

    def __init__(
        self,
        *,
        setting: str = "weak",
        size: int | None = None,
        infected: int | None = None,
        radius: float | None = None,
        gamma: float | None = None,
        movement: str = "teleport",
        stride: float = 0.005,
        scheduler: em.Scheduler | None = None,
        rng: Any = None,
    ) -> None:
        given = {"size": size, "infected": infected, "radius": radius, "gamma": gamma}
        chosen = SETTINGS[one_of(setting, SETTINGS, "setting")] | {
            name: value for name, value in given.items() if value is not None
        }
        infected = whole(chosen["infected"], "infected")
        ways = dict(zip(MOVEMENTS, (em.Teleport(), em.RandomWalk(stride), em.Stationary()), strict=True))
        super().__init__(
            em.SIR(beta=1, gamma=chosen["gamma"]),
            initial={"S": whole(chosen["size"], "size", infected) - infected, "I": infected},
            world=em.Torus(chosen["radius"], ways[one_of(movement, MOVEMENTS, "movement")]),
            scheduler=scheduler or em.FixedStep(1, "linear"),
            rng=rng,
        )
        self.until = chosen["until"]
