"""Users' models, some of them faulty."""

import time
from typing import Literal

import mesa
import scipy.stats

import epimesa as em


class Plain(em.EpidemicModel):
    """A class with <b>no</b> controls.

    And more about it.
    """

    until = 20

    def __init__(
        self,
        beta=0.9,
        people=300,
        mixing: Literal["frequency", "capacity"] = "frequency",
        waning=False,
        graph=None,
        scheduler=None,
        rng=None,
    ):
        disease = em.SIRS(beta, 0.3, 0.1) if waning else em.SIR(beta, 0.3)
        initial = {"S": people - 10, "I": 10}
        super().__init__(disease, initial, world=em.WellMixed(mixing), scheduler=scheduler, rng=rng)


class Unseeded(em.EpidemicModel):
    """It takes no seed, rescales a rate, and has a hook that draws random numbers."""

    until = 20

    def __init__(self, beta=90.0):
        super().__init__(em.SIR(beta / 100, 0.3), {"S": 290, "I": 10})

    def step(self):
        super().step()
        self.add("S", int(self.rng.integers(5)))


class Faulty(Plain):
    def step(self):
        super().step()
        if self.t == 3:
            self.counts["I"] / 0


class Slow(Plain):
    def step(self):
        super().step()
        time.sleep(0.05)


class Halting(Plain):
    def __init__(self, **options):
        super().__init__(**options)
        self.intervene(em.When(lambda R: R >= 30, lambda model: setattr(model, "running", False)))


class Careful(em.Person):
    age = em.Feature(float, initial=scipy.stats.uniform(0, 80))
    masked = em.Feature(bool, initial=scipy.stats.bernoulli(0.3))


class Recording(em.EpidemicModel):
    """People with features, and a collector that is called before each step."""

    until, time_unit = 20, "days"

    def __init__(self, note="", record=None, rng=None):
        super().__init__(em.SIR(0.9, 0.3), {"S": 290, "I": 10}, agent_type=Careful, record=record, rng=rng)
        reporters = {"ill": lambda model: model.counts["I"], "<i>mood</i>": lambda model: "=calm"}
        self.datacollector = mesa.DataCollector(reporters, {"masked": "masked"})

    def step(self):
        self.datacollector.collect(self)
        super().step()


class Scheduled(Plain):
    def __init__(self, **options):
        super().__init__(**options)
        self.intervene(
            em.At(2, em.SetParameters(beta=0.45)), em.When(lambda R: R >= 30, em.Vaccinate(0.5), once=True)
        )
