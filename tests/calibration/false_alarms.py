"""How often true models are doubted. `python -m tests.calibration.false_alarms` prints the manual's table."""

import itertools

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.calibration.feedback import quietly
from tests.calibration.reference import BOUNDS, sir, solved

DOUBTS = ("does not fit", "running total", "more cases than people", "too narrow", "weekly rhythm")
OBSERVABLES = {"new cases": em.Incidence("I"), "prevalence": em.Prevalence("I"), "total": em.Cumulative("I")}
NOISES = {
    "Gaussian": (em.Gaussian(), lambda mean, rng: rng.normal(mean, 0.05 * mean.max())),
    "Poisson": (em.Poisson(), lambda mean, rng: rng.poisson(mean)),
    "negative binomial": (
        em.NegativeBinomial(),
        lambda mean, rng: rng.negative_binomial(10, 10 / (10 + mean)),
    ),
}


def doubts(fit):
    return [each for each in fit.warnings if any(words in each for words in DOUBTS)]


def is_doubted(observable, noise, rng):
    """One SIR outbreak of random size and speed, of which some part is observed."""
    size, rows = int(10 ** rng.uniform(3.3, 6)), rng.integers(12, 100)
    gamma, r0, infected = rng.uniform(0.15, 0.5), rng.uniform(1.5, 4), int(rng.integers(2, 50))
    to_the_peak = np.log(size / infected) / (gamma * (r0 - 1))
    end = rng.uniform(1, 3) * to_the_peak
    times = np.arange(end + 1) if end > 12 and rng.random() < 0.5 else np.linspace(0, end, rows + 1)
    S, I, _ = solved(times, r0 * gamma, gamma, infected, size)
    means = {"new cases": -np.diff(S), "prevalence": I[1:], "total": S[0] - S[1:]}[observable]
    law, draw = NOISES[noise]
    data, model = pd.DataFrame({"y": draw(means, rng)}, times[1:]), sir(r0 * gamma, gamma, infected, size)
    with quietly():
        fit = em.fit(model, data, observe={"y": OBSERVABLES[observable]}, free=BOUNDS, noise=law, starts=1)
    return bool(doubts(fit))


def rates(repeats, seed):
    rng = np.random.default_rng(seed)
    found = {
        pair: np.mean([is_doubted(*pair, rng) for _ in range(repeats)])
        for pair in itertools.product(OBSERVABLES, NOISES)
    }
    return pd.Series(found).unstack()


if __name__ == "__main__":
    table = rates(300, seed=1)
    print(table.round(3), f"\nIn all: {table.mean(axis=None):.3f}")
