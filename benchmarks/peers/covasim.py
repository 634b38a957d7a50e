"""A town with testing and tracing in Covasim. Building the population is part of the work."""

from collections.abc import Callable

import covasim as cv


def prepare(size: int, beta: float, days: int) -> Callable[..., int]:
    def infections(seed: int, size: int = size) -> int:
        testing = cv.test_prob(symp_prob=0.2, asymp_prob=0.001, test_delay=1)
        traced = {"h": 0.8, "s": 0.2, "w": 0.2, "c": 0}
        sim = cv.Sim(
            pop_size=size,
            pop_type="hybrid",
            pop_infected=size // 500,
            n_days=days,
            beta=beta,
            interventions=[testing, cv.contact_tracing(trace_probs=traced, trace_time=1, quar_period=10)],
            verbose=0,
            rand_seed=seed,
        )
        sim.run()
        return int(sim.results["cum_infections"][-1])

    infections(1, 1000)  # which compiles
    return infections
