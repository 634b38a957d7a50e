"""Two schedulers in plain Python: the direct method, and tau-leaping."""

import numpy as np

import epimesa as em


class MyDirectMethod(em.Scheduler):
    def next_event(self, propensities, rng):
        total = propensities.sum()
        return rng.exponential(1 / total), rng.choice(len(propensities), p=propensities / total)


class TauLeaping(em.Scheduler):
    def __init__(self, tau):
        self.tau = tau

    def next_event(self, propensities, rng):
        firings = rng.poisson(propensities * self.tau)
        return self.tau, np.repeat(np.arange(len(propensities)), firings)


for scheduler in (MyDirectMethod(), TauLeaping(0.1), em.Gillespie()):
    model = em.EpidemicModel(em.SIR(beta=2, gamma=1), initial={"S": 190, "I": 10}, scheduler=scheduler)
    sizes = em.ensemble(model, runs=50, until=20, rng=1).final_sizes
    print(f"{scheduler!r}: {sizes.mean():.0f} ± {sizes.sem():.0f} infections")
