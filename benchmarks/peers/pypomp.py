"""A particle filter for SIR in pypomp, with its own `fast_binomial`.

That sampler is approximate; with JAX's exact binomials the filter is many times slower.
"""

from collections.abc import Callable

import jax
import numpy as np
import pandas as pd
import pypomp
from pypomp.random.binom import fast_binomial


def prepare(
    in_bed: list[float], size: int, beta: float, gamma: float, reporting: float, steps: int, particles: int
) -> Callable[..., float]:
    def rinit(theta_, key, covars, t0):
        return {"S": size - 1.0, "I": 1.0}

    def rproc(X_, theta_, key, covars, t, dt):
        first, second = jax.random.split(key)
        infected = fast_binomial(first, X_["S"], -jax.numpy.expm1(-theta_["beta"] * X_["I"] / size * dt))
        recovered = fast_binomial(second, X_["I"], -jax.numpy.expm1(-theta_["gamma"] * dt))
        return {"S": X_["S"] - infected, "I": X_["I"] + infected - recovered}

    def dmeas(Y_, X_, theta_, covars, t):
        return jax.scipy.stats.poisson.logpmf(Y_["in_bed"], reporting * X_["I"] + 1e-10)

    data = pd.DataFrame({"in_bed": in_bed}, np.arange(len(in_bed)) + 1.0)
    values = pypomp.PompParameters({"beta": beta, "gamma": gamma})
    model = pypomp.Pomp(data, values, ["S", "I"], 0.0, rinit, rproc, dmeas=dmeas, nstep=steps)

    def log_likelihood(seed: int) -> float:
        model.pfilter(particles, key=jax.random.key(seed))
        return float(np.ravel(model.results_history[-1].logLiks)[0])

    log_likelihood(0)  # which compiles
    return log_likelihood
