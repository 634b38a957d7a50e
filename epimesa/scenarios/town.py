"""A town of households, schools and workplaces, with testing and tracing. All its numbers are invented."""

from types import MappingProxyType

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import peak
from epimesa.support.errors import fraction, non_negative, whole
from epimesa.support.seeds import RngLike

WITH_SYMPTOMS = 0.7
TESTS_WITHOUT_SYMPTOMS = 0.001  # the daily chance, for anybody who is not in I
REACHED = {"home": 1.0, "school": 0.01, "work": 0.1}  # the share of a case's contacts that full tracing finds


class Town(Scenario):
    """A respiratory infection in four layers. Every number is **invented**, and describes no real disease.

    After a latent stage E, people fall ill (I) or stay without symptoms (A), which is half as infectious.
    `testing` is the daily chance that somebody ill asks for a test, and `capacity` the most tests a day for
    each 1,000 people. `tracing` is the share of the full effort that is made. Cases and their contacts stay
    at home for ten days. The people follow from `town_seed` alone, so runs with different `rng` share them.
    """

    title = "A town with testing and tracing (invented numbers)"
    look_for = (
        "People meet at home, at school, at work and about town. "
        "Those who test positive stay at home, and so do the contacts who are traced."
    )
    time_unit = "days"
    until = 120.0
    state_names = MappingProxyType({"I": "ill", "A": "infectious without symptoms"})
    controls = MappingProxyType(
        {
            "size": Control("People", 1000, 100_000, 1000),
            "beta": Control("Infection rate", 0.0, 1.0, 0.01),
            "home": Control("Weight of homes", 0.0, 2.0, 0.1),
            "school": Control("Weight of schools", 0.0, 2.0, 0.1),
            "work": Control("Weight of workplaces", 0.0, 2.0, 0.1),
            "community": Control("Weight of the community", 0.0, 2.0, 0.1),
            "testing": Control("Daily chance of a test when ill", 0.0, 1.0, 0.05),
            "tracing": Control("Effort of tracing", 0.0, 1.0, 0.05),
            "delay": Control("Days to a result", 0, 7, 1),
            "capacity": Control("Tests a day for 1,000 people", 0.0, 50.0, 0.5),
        }
    )
    experiments = (
        Experiment(
            "No testing",
            "With nobody isolated, the peak is at least half as high again.",
            {"capacity": 0.0},
            baseline={},
            check=lambda run, usual: peak(run) > 1.5 * peak(usual),
        ),
        Experiment(
            "Quick tests for all who are ill",
            "With a test on the first day and its result at once, fewer than half as many are infected.",
            {"testing": 1.0, "delay": 0},
            baseline={},
            check=lambda run, usual: run.final_size < usual.final_size / 2,
        ),
        Experiment(
            "Schools closed",
            "Closing the schools lowers the peak by more than a quarter.",
            {"school": 0.0},
            baseline={},
            check=lambda run, usual: peak(run) < 0.75 * peak(usual),
        ),
    )

    def __init__(
        self,
        *,
        size: int = 10_000,
        share_infected: float = 0.002,
        beta: float = 0.24,
        home: float = 0.5,
        school: float = 1.5,
        work: float = 0.8,
        community: float = 0.7,
        testing: float = 0.2,
        tracing: float = 0.5,
        delay: float = 1,
        capacity: float = 10.0,
        town_seed: int = 1,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
    ) -> None:
        people = em.synthetic_population(size, rng=whole(town_seed, "town_seed"))
        infected = max(round(fraction(share_infected, "share_infected") * size), int(share_infected > 0))
        disease = em.Disease(
            em.Infection("S", "E", by={"I": 1, "A": 0.5}, rate="beta"),
            em.Transition("E", {"I": WITH_SYMPTOMS, "A": 1 - WITH_SYMPTOMS}, after=em.Gamma(mean=3, shape=4)),
            em.Transition("I", "R", after=em.Gamma(mean=5, shape=4)),
            em.Transition("A", "R", after=em.Gamma(mean=5, shape=4)),
            params={"beta": beta},
        )
        programme = em.TestAndTrace(
            dict.fromkeys("SEAR", TESTS_WITHOUT_SYMPTOMS) | {"I": testing},
            {layer: fraction(tracing, "tracing") * share for layer, share in REACHED.items()},
            test_delay=delay,
            trace_delay=1,
            capacity=round(non_negative(capacity, "capacity") * size / 1000),
            keep=["home"],
        )
        super().__init__(
            disease,
            initial={"S": size - infected, "E": infected},
            population=people,
            world=em.Layers(
                home=em.Clusters("household"),
                school=em.Clusters("school", mixing="frequency"),
                work=em.Clusters("workplace", mixing="frequency"),
                community=em.WellMixed(),
            ),
            params={"home": home, "school": school, "work": work, "community": community},
            interventions=[em.Every(1, programme)],
            record={"isolated": "isolated"},
            scheduler=scheduler,
            rng=rng,
        )
