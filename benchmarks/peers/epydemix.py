"""SEIR in age bands in epydemix, which draws with its compiled sampler if numba is installed."""

from collections.abc import Callable

import numba  # noqa: F401
import numpy as np
import pandas as pd
from epydemix import EpiModel
from epydemix.population import Population


def prepare(
    ages: dict[str, int],
    contacts: dict[str, list[list[float]]],
    cases: int,
    beta: float,
    sigma: float,
    gamma: float,
    days: int,
) -> Callable[..., list[float]]:
    people, sizes = Population("UK"), np.array(list(ages.values()))
    people.add_population(sizes.tolist(), list(ages))
    for name, matrix in contacts.items():
        people.add_contact_matrix(np.array(matrix), name)
    model = EpiModel(compartments=list("SEIR"))
    model.set_population(people)
    model.add_transition("S", "E", "mediated", (beta, "I"))
    model.add_transition("E", "I", "spontaneous", sigma)
    model.add_transition("I", "R", "spontaneous", gamma)
    initial = {"S": sizes - cases, "I": np.full(len(ages), cases)} | dict.fromkeys("ER", np.zeros(len(ages)))
    dates = pd.date_range("2020-01-01", periods=days)

    def attack_rates(runs: int, seed: int) -> list[float]:
        done = model.run_simulations(dates[0], dates[-1], initial, runs, rng=seed)
        return [float(each.transitions["S_to_E_total"].sum() / sizes.sum()) for each in done.trajectories]

    attack_rates(1, 0)  # which compiles
    return attack_rates
