"""Phocine distemper among North Sea seals, after Malakhovskaia (2017), with simulated deaths."""

import functools
from types import MappingProxyType

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import last
from epimesa.support.errors import whole
from epimesa.support.seeds import RngLike

SEALS = 3400
DEATHS = "simulated_deaths"
DAYS_BETWEEN_COUNTS = 5


class SealVirus(Scenario):
    """Infection at α·S·I. The sick leave at rate β: the share ν heals (H), and the others die (D).

    The thesis fits α, β, ν and the first cases to deaths alone, but does not print them. So `data` are
    **simulated**: Poisson counts about the ODE at the default values (R₀ = 2), drawn with `data_seed`.
    """

    title = "Seal virus, 1988 (simulated data)"
    look_for = (
        "Phocine distemper spreads among 3,400 seals, and the sick either heal or die. "
        "Only deaths are counted, and those here are simulated."
    )
    controls = MappingProxyType(
        {
            "alpha": Control("Infection rate α for each pair, a day", 0, 0.0002, 0.000001),
            "beta": Control("Removal rate β, a day", 0.01, 0.5, 0.005),
            "nu": Control("Share that heals, ν", 0, 1, 0.01),
            "infected": Control("Infected at the start", 1, 100, 1),
        }
    )
    time_unit = "days"
    until = 120.0
    observe = MappingProxyType({DEATHS: em.Incidence("D")})
    noise = em.Poisson()
    free = MappingProxyType({"alpha": (0.0, 0.0005), "beta": (0.0, 1.0), "nu": (0.0, 1.0), "I": (0.0, 100.0)})
    state_names = MappingProxyType({"H": "healed"})
    experiments = (
        Experiment(
            "A deadlier, shorter illness",
            "About as many die, but fewer than half as many heal. The number of deaths cannot tell the "
            "two diseases apart.",
            {"alpha": 0.000088, "beta": 0.2, "nu": 0.17},
            baseline={},
            check=lambda run, usual: (
                0.8 < last(run, "D") / last(usual, "D") < 1.2 and last(run, "H") < last(usual, "H") / 2
            ),
        ),
    )

    def __init__(
        self,
        *,
        alpha: float = 0.2 / SEALS,
        beta: float = 0.1,
        nu: float = 0.4,
        infected: int = 10,
        data_seed: int = 1988,
        report_every: float = 1.0,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
    ) -> None:
        super().__init__(
            em.Disease(
                em.Infection("S", "I", by="I", rate="alpha"),
                em.Transition("I", {"H": "nu", "D": lambda nu: 1 - nu}, rate="beta"),
                params={"alpha": alpha, "beta": beta, "nu": nu},
            ),
            initial={"S": SEALS, "I": infected},
            world=em.WellMixed("density"),
            scheduler=scheduler,
            report_every=report_every,
            rng=rng,
        )
        self._data_seed = whole(data_seed, "data_seed")

    @functools.cached_property
    def data(self) -> pd.DataFrame:  # type: ignore[override]
        """Simulated deaths since the count before."""
        truth = SealVirus(report_every=DAYS_BETWEEN_COUNTS)
        expected = em.mean_field(truth, truth.until).incidence["D"].iloc[1:]
        return pd.DataFrame(
            {DEATHS: np.random.default_rng(self._data_seed).poisson(expected)}, expected.index
        )
