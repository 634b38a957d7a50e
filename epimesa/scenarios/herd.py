"""The individual-based model of Nepomuceno, Takahashi and Aguirre (2016)."""

from types import MappingProxyType
from typing import NamedTuple

import pandas as pd

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import share_ended
from epimesa.support.errors import fraction, positive, unknown, whole
from epimesa.support.seeds import RngLike


class Design(NamedTuple):
    size: int
    beta: float
    immune_share: float
    birth_rate: float | None = None  # None where births replace deaths
    arrivals: dict[float, dict[str, int]] | None = None


EXPERIMENTS = {
    1: Design(1000, 2.5, 0.09, birth_rate=1 / 50, arrivals={120: {"S": 30, "I": 60, "R": 10}}),
    2: Design(1000, 2.5, 0.09),
    3: Design(500, 5.0, 0.0),
}


class Herd(Scenario):
    """SIR with births and deaths, in which each animal's lifespan and length of infection are drawn once.

    These are the three experiments of Nepomuceno, Takahashi and Aguirre (2016): (1) a growing population
    that migrants join at t = 120, (2) a constant one, to compare with the ODE, and (3) a small herd in which
    the infection may die out. `size` and `beta` default to the experiment's own. The default scheduler is
    the paper's rule: steps of 0.1, in which meeting an infected animal infects with probability β·Δt.
    """

    title = "Eradication in a herd"
    look_for = (
        "Animals are born, fall ill and die, each with a lifespan of its own. "
        "After the first wave the infection lives on newborns, or dies out by chance."
    )
    controls = MappingProxyType(
        {
            "experiment": Control("The paper's experiment", choices=tuple(EXPERIMENTS)),
            "size": Control("Animals", 50, 2000, 50),
            "beta": Control("Infection rate, a year", 0, 10, 0.1),
            "gamma": Control("Recovery rate, a year", 0.05, 2, 0.01),
            "mu": Control("Death rate, a year", 0.001, 0.1, 0.001),
        }
    )
    time_unit = "years"
    until = 300.0
    experiments = (
        Experiment(
            "A herd of 200",
            "The equations keep the infection for ever, but about nine herds in ten lose it within 300 years.",
            {"size": 200},
            runs=200,
            check=lambda runs: 0.82 < share_ended(runs) < 0.98,
        ),
        Experiment(
            "A herd of 500",
            "With more newborns to live on, the infection seldom dies out.",
            {"size": 500},
            runs=200,
            check=lambda runs: share_ended(runs) < 0.2,
        ),
    )

    def __init__(
        self,
        *,
        experiment: int = 3,
        size: int | None = None,
        beta: float | None = None,
        gamma: float = 1 / 3,
        mu: float = 1 / 60,
        infected_share: float = 0.01,
        report_every: float = 1.0,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
    ) -> None:
        if experiment not in tuple(EXPERIMENTS):
            raise unknown("experiment", experiment, EXPERIMENTS)
        paper = EXPERIMENTS[experiment]
        self.size = whole(paper.size if size is None else size, "size", 1)
        share = fraction(infected_share, "infected_share")
        infected = max(round(share * self.size), int(share > 0))
        immune = min(round(paper.immune_share * self.size), self.size - infected)
        births = {} if paper.birth_rate is None else {"birth_rate": paper.birth_rate}
        rates = {"gamma": positive(gamma, "gamma"), "mu": positive(mu, "mu"), **births}
        super().__init__(
            em.Disease(
                em.Infection("S", "I", by="I", rate="beta"),
                em.Transition("I", "R", after=em.Exponential(lambda gamma: 1 / gamma)),
                params={"beta": paper.beta if beta is None else beta, **rates},
            ),
            initial={"S": self.size - infected - immune, "I": infected, "R": immune},
            demography=em.Demography(
                lifespan=em.Exponential(lambda mu: 1 / mu),
                birth_rate="birth_rate" if births else None,
                arrivals=paper.arrivals,
            ),
            scheduler=scheduler or em.FixedStep(0.1, probability="linear"),
            report_every=report_every,
            rng=rng,
        )

    def individuals(self) -> pd.DataFrame:
        """The paper's population matrix: five features each, the last two zero unless infected."""
        people = self.population.to_frame()
        infected = people["state"] == "I"
        return pd.DataFrame(
            {
                "class": people["state"].cat.codes,
                "age": people["age"],
                "lifespan": people["lifespan"],
                "time_infected": people["time_in_state"].where(infected, 0),
                "infection_length": people["stage_length"].where(infected, 0),
            }
        )
