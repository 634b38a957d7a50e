"""One crowd in Starsim: SIR, or SEIR with Weibull stages. Building the model is part of the work."""

import math
from collections.abc import Callable
from typing import Any

import starsim as ss

CONTACTS = 100


def prepare(size: int, cases: int, beta: float, gamma: float, dt: float, until: float) -> Callable[..., int]:
    def weibull(mean: float, shape: float) -> Any:
        return ss.weibull(c=shape, scale=ss.days(mean / math.gamma(1 + 1 / shape)))

    def recovered(seed: int, stages: list[list[float]] | None = None, people: int = size) -> int:
        common = {"beta": ss.perday(beta / CONTACTS), "init_prev": cases / size, "p_death": 0}
        if stages:
            disease = ss.SEIR(dur_exp=weibull(*stages[0]), dur_inf=weibull(*stages[1]), **common)
        else:
            disease = ss.SIR(dur_inf=ss.expon(scale=ss.days(1 / gamma)), **common)
        sim = ss.Sim(
            n_agents=people,
            diseases=disease,
            networks=ss.MixingPool(beta=1, n_contacts=ss.constant(CONTACTS)),
            start=0,
            dur=ss.days(until),
            dt=ss.days(dt),
            verbose=0,
            rand_seed=seed,
        )
        sim.run()
        return int(sim.diseases[0].results.n_recovered[-1])

    ss.options(crn=False)
    for stages in (None, [[1, 2], [1, 2]]):
        recovered(1, stages, 1000)  # which compiles
    return recovered
