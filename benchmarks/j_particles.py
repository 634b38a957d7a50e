"""J: the particle filter on the boarding school against pypomp, and the time for a converged particle posterior.

Both filters take twelve steps a day and resample at every observation. Our time is the whole call. Neither
includes building the model.
"""

import functools
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import epimesa as em
from benchmarks.harness import Figure, Peer, by_turns, check_same_mean, speed_up, unless_missing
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


def against_pypomp() -> Iterator[Figure]:
    job = {"beta": BETA, "gamma": GAMMA, "reporting": REPORTING, "steps": STEPS_A_DAY, "particles": PARTICLES}
    with unless_missing(), Peer("pypomp", in_bed=DATA["in_bed"].tolist(), size=BOYS, **job) as pypomp:
        ours, peer = by_turns(_ours, pypomp, REPEATS)
        check_same_mean("The log-likelihood", ours.result, peer.result)
        steps = PARTICLES * STEPS_A_DAY * len(DATA)
        what = "J. Particle filter on the boarding school, against pypomp"
        yield speed_up(what, ours.seconds / steps, peer.seconds / steps, 1.5, per="step")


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
    yield from against_pypomp()
    yield posterior()
