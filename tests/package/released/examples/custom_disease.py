"""A disease with a latent stage, silent cases, a hospital that can fill up, and seasons."""

import numpy as np

import epimesa as em


def seasonal(beta, t):
    return beta * (1 + 0.2 * np.cos(2 * np.pi * t / 365))


def fatality(H, beds):
    return 0.1 if H <= beds else 0.3


disease = em.Disease(
    em.Infection("S", "E", by={"I": 1, "A": 0.5}, rate=seasonal),
    em.Transition("E", {"I": 0.7, "A": 0.3}, after=em.Gamma(mean="latent", shape=3)),
    em.Transition("A", "R", rate="gamma"),
    em.Transition("I", "R", rate="gamma"),
    em.Transition("I", "H", rate=0.02),  # races with recovery
    em.Transition("H", {"D": fatality, "R": lambda H, beds: 1 - fatality(H, beds)}, rate=0.1),
    params={"beta": 0.6, "latent": 3, "gamma": 0.25, "beds": 100},
)

model = em.EpidemicModel(disease, initial={"S": 19_980, "I": 20}, rng=1)
print(model.run(until=150).counts.tail(1))

more_beds = em.EpidemicModel(disease, initial={"S": 19_980, "I": 20}, params={"beds": 1000}, rng=1)
print("Deaths with enough beds:", more_beds.run(until=150).counts["D"].iloc[-1])
