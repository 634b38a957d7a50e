"""Fits and posteriors by group recover the values that made the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from tests.equations.builders import model_of
from tests.equations.two_groups import HOME, SCHOOL, SEEDS, TABLE, by_group, radius, two_groups


def school_study(school):
    return model_of(
        em.Infection("S", "I", by="I", rate="beta"),
        em.Transition("I", "R", lambda days: 1 / days),
        initial=SEEDS,
        params={"beta": 0.2, "school": school},
        world=two_groups(),
    )


OBSERVE = {
    "young": em.Incidence("I", group="young"),
    "old": em.Prevalence("I", group="old"),
    "all": em.Incidence("R"),
}


@pytest.fixture(scope="module")
def series():
    record = em.mean_field(school_study(0.4), 30)._record
    columns = [np.diff(record.group_entries[:, 0, 1]), record.counts[1:, 1, 1], np.diff(record.entries[:, 2])]
    return pd.DataFrame(np.transpose(columns), pd.Index(record.times[1:], name="time"), list(OBSERVE))


@pytest.mark.filterwarnings("ignore:Poorly identified")
def test_a_fit_recovers_a_settings_weight_and_gives_r_of_t(series):
    found = em.fit(
        school_study(1),
        series.round(),
        free={"school": (0, 2), "beta": (0.05, 1), "I": (10, 1_000)},
        observe=OBSERVE,
        noise=em.Poisson(),
        balance="S",
    )
    assert found.params == pytest.approx({"school": 0.4, "beta": 0.2, "I": 300}, rel=0.01)
    susceptible = by_group(em.mean_field(school_study(0.4), 30))[:, :, 0] / TABLE["size"].to_numpy()
    expected = [
        radius(0.2 * each[:, None] * (HOME + 0.4 * SCHOOL) * TABLE["days"].to_numpy()) for each in susceptible
    ]
    found = found.rt()["estimate"]
    assert list(found) == pytest.approx(np.interp(found.index, np.arange(31), expected), rel=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Poorly identified")
def test_a_posterior_recovers_a_settings_weight(series):
    data = series * 0 + np.random.default_rng(1).poisson(series)
    priors = {"school": stats.uniform(0, 2), "beta": stats.uniform(0.05, 1)}
    draws = em.sample_posterior(
        school_study(1), data, priors=priors, observe=OBSERVE, noise=em.Poisson(), rng=1, progress=False
    ).draws
    assert draws["school"].std() < 0.05
    assert abs(draws["school"].mean() - 0.4) < 4 * draws["school"].std()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Poorly identified")
def test_agents_are_fitted_by_group(series):
    found = em.fit(
        school_study(1),
        series.round()[:12],
        free={"school": (0, 2), "I": (100, 600)},
        observe=OBSERVE,
        noise=em.Poisson(),
        balance="S",
        method="agents",
        runs=8,
        starts=1,
        rng=1,
        progress=False,
    )
    assert found.params == pytest.approx({"school": 0.4, "I": 300}, rel=0.2)
