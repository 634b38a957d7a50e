"""Panic flight along a chain of cities (Brune 2008)."""

from types import MappingProxyType
from typing import Any

import networkx as nx

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import cities_reached, last
from epimesa.support.errors import one_of, whole
from epimesa.support.seeds import RngLike

DISEASES = {"SIR": em.SIR, "SIS": em.SIS}
RULES = {"flight": em.DirectedFlight, "diffusion": em.IncreasedDiffusion}
GROUPS = {"susceptibles": ["S"], "everyone": None}
PANIC_CONTROLS = {
    "disease": Control("Disease", choices=list(DISEASES)),
    "rule": Control("Kind of panic", choices=list(RULES)),
    "who": Control("Who panics", choices=list(GROUPS)),
    "strength": Control("Strength of panic", 0, 200, 1),
    "beta": Control("Infection rate", 0, 6, 0.1),
    "gamma": Control("Recovery rate", 0.1, 3, 0.1),
    "travel_rate": Control("Rate of travel", 0, 3, 0.1),
    "infected": Control("First cases", 1, 100, 1),
}


class PanicChain(Scenario):
    """A wave runs along a chain of cities, and those who flee from it speed it up (Brune 2008).

    The defaults are the thesis's. With `ramp`, panic sets in between t = 10 and 20. With `stop_early`, a run
    ends as the thesis's do: when the wave is 80 % of the way along, or has died out.
    """

    title = "Panic on a chain of cities"
    look_for = (
        "A wave of infection runs along a chain of cities. "
        "From t = 10 on, the susceptible begin to flee from cities that have cases."
    )
    controls = MappingProxyType(
        {
            **PANIC_CONTROLS,
            "cities": Control("Cities", 10, 500, 10),
            "population": Control("People in each city", 50, 1000, 50),
        }
    )
    until = 200.0
    experiments = (
        Experiment(
            "Let them flee",
            "Once panic sets in, the wave runs more than twice as fast as without it.",
            {"cities": 150, "population": 200, "strength": 100},
            baseline={"cities": 150, "population": 200, "strength": 0},
            until=25,
            check=lambda run, calm: cities_reached(run, 18, 22) > 2 * cities_reached(calm, 18, 22),
        ),
        Experiment(
            "Outrun a weak wave",
            "In small towns with a milder disease, the susceptible get away, and the wave dies.",
            {"cities": 100, "population": 100, "beta": 1.8, "strength": 200},
            baseline={"cities": 100, "population": 100, "beta": 1.8, "strength": 0},
            until=60,
            check=lambda run, calm: (
                last(run, "I") == 0 < last(calm, "I") and run.final_size < calm.final_size
            ),
        ),
    )

    def __init__(
        self,
        *,
        disease: str = "SIR",
        rule: str = "flight",
        who: str = "susceptibles",
        strength: float = 20.0,
        cities: int = 500,
        population: int = 500,
        infected: int = 10,
        beta: float = 3.0,
        gamma: float = 1.0,
        travel_rate: float = 1.0,
        ramp: bool = True,
        stop_early: bool = False,
        report_every: float = 1.0,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
        **options: Any,
    ) -> None:
        chain = nx.path_graph(whole(cities, "The number of cities", 2))
        travel = RULES[one_of(rule, RULES, "rule")](
            travel_rate, strength, GROUPS[one_of(who, GROUPS, "group")], ramp=(10, 20) if ramp else None
        )
        super().__init__(
            DISEASES[one_of(disease, DISEASES, "disease")](beta=beta, gamma=gamma),
            initial={"S": dict.fromkeys(chain, population), "I": {0: infected}},
            world=em.Cities(chain, population, mixing="capacity", travel=travel),
            scheduler=scheduler,
            report_every=report_every,
            rng=rng,
            **options,
        )
        if stop_early:
            self.intervene(em.When(em.waves.reaches(int(0.8 * len(chain))), _halt))

    @staticmethod
    def measure(result: em.Result) -> dict[str, float]:
        """What the thesis keeps of each run, for `sweep(..., measure=PanicChain.measure)`."""
        return {"speed": em.waves.front_speed(result), "died_out": em.waves.died_out_before(result)}


def _halt(model: Any) -> None:
    model.running = False
