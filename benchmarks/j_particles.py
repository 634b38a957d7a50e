"""J: the particle filter on the boarding school against pypomp, and the time for a converged particle posterior.

Both filters take twelve steps a day and resample at every observation. pypomp is compiled beforehand and draws
with its own `fast_binomial`, which is approximate; with JAX's exact binomials it is many times slower. Our time is
the whole call. Neither includes building the model. pypomp 1.2 needs Python 3.12.
"""

import functools
import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import epimesa as em
from benchmarks.harness import Figure, check_same_mean, speed_up, timed
from epimesa.scenarios.boarding_school import BOYS, IN_BED

DATA = pd.DataFrame({"in_bed": IN_BED[1:]}, np.arange(1.0, len(IN_BED)), dtype=float)
BETA, GAMMA, REPORTING = 2.0, 0.5, 0.98
OBSERVED = {"observe": {"in_bed": em.Prevalence("I", reporting=REPORTING)}, "noise": em.Poisson()}
PARTICLES, STEPS_A_DAY, REPEATS = 10_000, 12, 15


@functools.cache
def _model() -> em.EpidemicModel:
    disease = em.SIR(beta=BETA, gamma=GAMMA)
    return em.EpidemicModel(disease, {"S": BOYS - 1, "I": 1}, scheduler=em.FixedStep(1 / STEPS_A_DAY))


def _ours(seed: int) -> float:
    return em.particle_filter(
        _model(), DATA, **OBSERVED, particles=PARTICLES, rng=seed, workers=1
    ).log_likelihood


def _pypomp() -> Callable[[int], float]:
    import jax
    import pypomp
    from pypomp.random.binom import fast_binomial

    def rinit(theta_, key, covars, t0):
        return {"S": BOYS - 1.0, "I": 1.0}

    def rproc(X_, theta_, key, covars, t, dt):
        first, second = jax.random.split(key)
        infected = fast_binomial(first, X_["S"], -jax.numpy.expm1(-theta_["beta"] * X_["I"] / BOYS * dt))
        recovered = fast_binomial(second, X_["I"], -jax.numpy.expm1(-theta_["gamma"] * dt))
        return {"S": X_["S"] - infected, "I": X_["I"] + infected - recovered}

    def dmeas(Y_, X_, theta_, covars, t):
        return jax.scipy.stats.poisson.logpmf(Y_["in_bed"], REPORTING * X_["I"] + 1e-10)

    values = pypomp.PompParameters({"beta": BETA, "gamma": GAMMA})
    model = pypomp.Pomp(DATA, values, ["S", "I"], 0.0, rinit, rproc, dmeas=dmeas, nstep=STEPS_A_DAY)

    def log_likelihood(seed: int) -> float:
        model.pfilter(PARTICLES, key=jax.random.key(seed))
        return float(np.ravel(model.results_history[-1].logLiks)[0])

    return log_likelihood


def against_pypomp() -> Figure:
    sides = (_ours, _pypomp())
    # By turns, since the machine's speed drifts. The first turn compiles.
    turns = [[timed(lambda f=f, k=k: f(k), 1, warm_up=False) for f in sides] for k in range(REPEATS + 1)][1:]
    ours, peer = zip(*turns, strict=True)
    check_same_mean("The log-likelihood", *([each.result for each in side] for side in (ours, peer)))
    steps = PARTICLES * STEPS_A_DAY * len(DATA)
    costs = (float(np.median([each.seconds for each in side])) / steps for side in (ours, peer))
    return speed_up("J. Particle filter on the boarding school, against pypomp", *costs, 1.5, per="step")


def posterior() -> Figure:
    _ours(0)
    began, used = time.perf_counter(), time.process_time()
    priors = {"beta": (0, 5), "gamma": (0, 2)}
    found = em.sample_posterior(
        _model(), DATA, **OBSERVED, priors=priors, method="particles", rng=1, workers=2
    )
    seconds, used = time.perf_counter() - began, time.process_time() - used
    r_hat, ess = found.diagnostics["r_hat"].max(), found.diagnostics[["ess_bulk", "ess_tail"]].min(axis=None)
    if r_hat > 1.01 or ess < 400:
        raise AssertionError(f"The posterior has not converged: {found.warnings}")
    detail = f"{used:.0f} s of CPU; {found.sampler}; R-hat {r_hat:.3f}, effective size {ess:.0f}"
    return Figure("J. A converged particle posterior, on two cores", seconds, "s", at_most=60, detail=detail)


def run() -> Iterator[Figure]:
    yield against_pypomp()
    yield posterior()
