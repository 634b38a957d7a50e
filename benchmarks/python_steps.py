"""A Python `step()` on every agent, against the same model in plain Mesa; and the herd experiment."""

from collections.abc import Iterator

import mesa

import epimesa as em
from benchmarks.harness import Figure, check_same, duration, timed

SIZE, CASES, BETA, GAMMA, STEPS = 20_000, 200, 0.9, 0.3, 40


class PlainPupil(mesa.Agent):
    def __init__(self, model: "PlainSchool", state: str) -> None:
        super().__init__(model)
        self.state, self.days_ill = state, 0

    def step(self) -> None:
        if self.state == "S" and self.random.random() < self.model.chance:
            self.state = "I"
        elif self.state == "I":
            self.days_ill += 1
            if self.random.random() < GAMMA:
                self.state = "R"


class PlainSchool(mesa.Model):
    def __init__(self) -> None:
        super().__init__(rng=1)
        for k in range(SIZE):
            PlainPupil(self, "I" if k < CASES else "S")

    def step(self) -> None:
        self.chance = BETA * sum(pupil.state == "I" for pupil in self.agents) / SIZE
        self.agents.shuffle_do("step")


class Pupil(em.Person):
    days_ill = em.Feature(int)

    def step(self) -> None:
        if self.state == "I":
            self.days_ill += 1


def _days_ill(model: mesa.Model) -> int:
    for _ in range(STEPS):
        model.step()
    return sum(pupil.days_ill for pupil in model.agents)


def _school() -> em.EpidemicModel:
    initial, steps = {"S": SIZE - CASES, "I": CASES}, em.FixedStep(1, "linear")
    return em.EpidemicModel(em.SIR(BETA, GAMMA), initial, scheduler=steps, agent_type=Pupil, rng=1)


def _herds() -> None:
    disease = em.Disease(em.Infection("S", "I", "I", 5), em.Transition("I", "R", after=em.Exponential(3)))
    for size in (200, 300, 500):
        initial = {"S": size - size // 100, "I": size // 100}
        herd = em.EpidemicModel(disease, initial, demography=em.Demography(em.Exponential(60)))
        em.ensemble(herd, runs=1000, until=300, rng=1, workers=1, progress=False)


def run() -> Iterator[Figure]:
    ours, plain = timed(lambda: _days_ill(_school()), 3), timed(lambda: _days_ill(PlainSchool()), 3)
    check_same("Days ill", ours.result, plain.result, 0.05)
    detail = f"{duration(ours.seconds)} against {duration(plain.seconds)}"
    yield Figure(
        "Time with a Python step() on every agent, over plain Mesa's",
        ours.seconds / plain.seconds,
        at_most=2,
        detail=detail,
    )
    yield Figure("The herd experiment: 3 sizes × 1,000 exact runs to t = 300", timed(_herds, 1).seconds, "s")
