"""Influenza in the households of Tecumseh, against the exact likelihood of Longini and Koopman (1982)."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb

import epimesa as em
from tests.shared_data import shared_file

MOST_LIKELY = {"escape_town": 0.868, "escape_home": 0.839}


def households():
    table = pd.read_csv(shared_file("households/final_sizes.csv"))
    return (
        table[table["outbreak"].str.startswith("tecumseh")]
        .groupby(["susceptibles", "infected"])["households"]
        .sum()
    )


def exact_posterior(observed):
    """On a grid, under flat priors."""
    town, home = (each.ravel() for each in np.meshgrid(*[np.linspace(0.6, 0.999, 400)] * 2))
    chances = {(0, 0): 1.0}
    for size in range(1, observed.index.max()[0] + 1):
        for ill in range(size):
            chances[size, ill] = comb(size, ill) * chances[ill, ill] * (town * home**ill) ** (size - ill)
        chances[size, size] = 1 - sum(chances[size, ill] for ill in range(size))
    heights = sum(count * np.log(chances[cell]) for cell, count in observed.items())
    return pd.DataFrame({"escape_town": town, "escape_home": home}), np.exp(heights - heights.max())


def town_of(observed):
    """The model, and a function that counts its households as the data do."""
    sizes = np.repeat(observed.index.get_level_values("susceptibles"), observed).to_numpy()
    homes = np.repeat(np.arange(len(sizes)), sizes)
    flu = em.Disease(
        em.Transition("S", "I", rate=lambda escape_town, season: -season * np.log(escape_town)),
        em.Infection("S", "I", by="I", rate=lambda escape_home: -np.log(escape_home)),
        em.Transition("I", "R", after=em.Fixed(1)),
        params={"escape_town": 0.5, "escape_home": 0.5, "season": 1},
    )
    model = em.EpidemicModel(
        flu,
        population=pd.DataFrame({"household": homes, "state": "S"}),
        world=em.Clusters("household"),
        interventions=[em.At(1, em.SetParameters(season=0))],
    )

    def by_size_and_infected(model):
        ill = np.bincount(homes, np.asarray(model.population["state"] == "R"))
        return {(size, k): np.sum((sizes == size) & (ill == k)) for size, k in observed.index}

    return model, by_size_and_infected


@pytest.mark.slow
@pytest.mark.filterwarnings("error::epimesa.CalibrationWarning")
def test_abc_on_clusters_recovers_the_chances_of_escape():
    observed = households()
    grid, weights = exact_posterior(observed)
    assert grid.loc[weights.argmax()].to_dict() == pytest.approx(MOST_LIKELY, abs=0.001)
    model, summaries = town_of(observed)
    priors = dict.fromkeys(MOST_LIKELY, (0, 1))
    posterior = em.sample_posterior(
        model, observed, method="abc", summaries=summaries, until=7, priors=priors, runs=4000, rng=1
    )
    for name, draws in posterior.draws.items():
        mean = np.average(grid[name], weights=weights)
        sd = np.sqrt(np.average((grid[name] - mean) ** 2, weights=weights))
        # The regression on 20 summaries adds about as much error as the draws' own.
        error = np.sqrt(2 / posterior.diagnostics["ess_bulk"][name])
        assert draws.mean() == pytest.approx(mean, abs=4 * error * sd)
        assert draws.std() == pytest.approx(sd, rel=4 * error / np.sqrt(2))
