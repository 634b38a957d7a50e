"""How often 90 % intervals hold the truth in outbreaks among 120 people: by particles, and by the mean field.

The true rates are drawn from the priors, so right intervals hold them nine times in ten. Outbreaks with fewer than
20 reports are left out, which is a choice by the data and does not change that.
"""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import epimesa as em
from benchmarks.harness import Figure

OUTBREAKS, FEWEST_REPORTS = 100, 20
PRIORS = {"beta": (0.5, 2.0), "gamma": (0.2, 0.6)}
OBSERVE = {"cases": em.Incidence("I"), "ill": em.Prevalence("I")}


def outbreaks(first_seed: int = 0) -> Iterator[tuple[em.EpidemicModel, pd.DataFrame]]:
    for rng in map(np.random.default_rng, itertools.count(first_seed)):
        truth = {name: rng.uniform(*bounds) for name, bounds in PRIORS.items()}
        model = em.EpidemicModel(em.SIR(**truth), {"S": 118, "I": 2}, report_every=2, rng=rng)
        result = model.run(20)
        data = pd.DataFrame({name: each.of(result) for name, each in OBSERVE.items()}).iloc[1:]
        data[:] = rng.poisson(data)
        if data["cases"].sum() >= FEWEST_REPORTS:
            yield model, data


def held(model: em.EpidemicModel, data: pd.DataFrame, method: str, seed: int) -> list[bool]:
    """For each rate, whether its interval holds the true value. The sampler is given other values to start from."""
    truth, blind = dict(model.params), model.replicate(0)
    blind.params.update({name: np.mean(bounds) for name, bounds in PRIORS.items()})
    with warnings.catch_warnings(action="ignore", category=em.CalibrationWarning):
        found = em.sample_posterior(
            blind,
            data,
            observe=OBSERVE,
            noise=em.Poisson(),
            priors=PRIORS,
            method=method,
            draws=400,
            chains=2,
            rng=seed,
        ).summary()
    return [found.loc[name, "5%"] <= truth[name] <= found.loc[name, "95%"] for name in PRIORS]


def run() -> Iterator[Figure]:
    simulated = list(itertools.islice(outbreaks(), OUTBREAKS))
    for method in ("particles", "mean-field"):
        shares = np.mean([held(*each, method, seed) for seed, each in enumerate(simulated)], axis=0)
        for name, share in zip(PRIORS, shares, strict=True):
            detail = f"{OUTBREAKS} outbreaks; chance alone gives 90 ± {30 / OUTBREAKS**0.5:.0f}"
            yield Figure(f"90 % intervals that hold {name}, by {method}", 100 * share, "%", detail=detail)
