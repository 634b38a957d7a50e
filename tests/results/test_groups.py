"""Results by group: tables, files, the transmission matrix and plots."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import epimesa as em
from epimesa.plotting.style import new_figure

SIZES = {"b": 300, "a": 200, ("=x", 1): 0, 7: 100}
# Only b is exposed to a, and nobody to 7.
CONTACTS = [[1, 2, 0, 0], [0, 3, 0, 0], [0, 0, 0, 0], [1, 0, 0, 0]]


def build(**options):
    world = em.Groups(SIZES, CONTACTS)
    return em.EpidemicModel(em.SIR(beta=1, gamma=1), {"I": {"a": 20}}, world=world, rng=1, **options)


@pytest.fixture(scope="module")
def runs():
    return em.ensemble(build(), 6, 12, rng=1)


def test_incidence_and_attack_rates_follow_from_the_counts(runs):
    lost = -runs.by_group["S"].groupby(level=["run", "group"], sort=False).diff().fillna(0)
    assert runs.incidence_by_group["I"].tolist() == lost.tolist()
    assert runs.incidence_by_group.groupby(level=["run", "time"]).sum().equals(runs.incidence)
    infections = lost.to_numpy().reshape(6, -1, 4).sum(axis=1)
    np.testing.assert_allclose(runs.attack_rates, infections / [300, 200, np.nan, 100])
    assert list(runs.attack_rates) == list(SIZES)


def test_a_run_is_the_same_alone_in_an_ensemble_and_selected(runs):
    alone = runs.replay(4).run(12)
    for same in (runs[4], runs.select([5, 4])[1]):
        assert same.incidence_by_group.equals(alone.incidence_by_group)
        assert same.attack_rates.equals(alone.attack_rates)


def test_the_matrix_has_the_people_exposed_in_its_rows():
    result = build(log_transmissions=True).run(30)
    matrix = result.transmissions.matrix()
    assert list(matrix.index) == list(matrix) == list(SIZES)
    assert ((matrix.to_numpy() > 0) == (np.array(CONTACTS) > 0)).all()
    assert (
        matrix.sum(axis=1).tolist()
        == result.incidence_by_group["I"].to_numpy().reshape(-1, 4).sum(0).tolist()
    )
    assert result.transmissions.tree().nodes[0]["group"] == "a"


def test_groups_are_saved_in_a_version_that_older_releases_refuse(runs, tmp_path):
    logged = em.ensemble(build(log_transmissions=True, log_events=True), 2, 12, rng=1, stop=lambda R: R > 50)
    for k, saved in enumerate([runs, runs[1], logged, logged[1]]):
        loaded = em.load(path := saved.save(tmp_path / f"{k}.zip"))
        for name in ("by_group", "incidence_by_group", "incidence", "attack_rates"):
            assert getattr(loaded, name).equals(getattr(saved, name))
        with zipfile.ZipFile(path) as archive:
            assert json.loads(archive.read("manifest.json"))["format_version"] == 2
    assert loaded.transmissions.matrix().equals(logged[1].transmissions.matrix())
    plain = em.EpidemicModel(em.SIR(1, 1), {"S": 9, "I": 1}).run(1).save(tmp_path / "plain.zip")
    with zipfile.ZipFile(plain) as archive:
        assert json.loads(archive.read("manifest.json"))["format_version"] == 1


def test_sweeps_and_policies_measure_by_group():
    table = em.sweep(build(), {"beta": [0, 1]}, runs=2, until=12, rng=1, workers=1)
    sizes = table["attack_rate_b"] * 300 + table["attack_rate_a"] * 200 + table["attack_rate_7"] * 100
    assert sizes.tolist() == pytest.approx(table["final_size"].tolist())
    policies = {"nothing": [], "shield": [em.At(0, em.Quarantine(group=7))]}
    study = em.compare_policies(
        build(), policies, runs=3, until=12, rng=1, measure=em.Incidence("I", group=7)
    )
    assert study.averted("shield").tolist() == pytest.approx(
        (study["nothing"].attack_rates[7] * 100).tolist()
    )


def test_the_plots_draw_the_tables(runs):
    curves, bars, matrix = new_figure().subplots(1, 3)
    runs.plot_groups(em.Prevalence("I", group=["a", 7]), ax=curves, share=True)
    assert [line.get_label() for line in curves.lines] == ["a", "7"]
    expected = runs.by_group["I"].to_numpy().reshape(6, -1, 4)[..., 1].mean(axis=0) / 200
    np.testing.assert_allclose(curves.lines[0].get_ydata(), expected)
    runs.plot_attack_rates(ax=bars)
    np.testing.assert_allclose([bar.get_height() for bar in bars.patches], runs.attack_rates.mean())
    world = em.Groups(pd.Series(SIZES), {"home": CONTACTS, "work": np.ones((4, 4))})
    assert (world.plot("home", ax=matrix).images[0].get_array() == CONTACTS).all()


def test_a_world_without_groups_says_so():
    result = em.EpidemicModel(em.SIR(1, 1), {"S": 9, "I": 1}).run(1)
    for name in ("by_group", "incidence_by_group", "attack_rates"):
        with pytest.raises(em.EpimesaError, match="no groups"):
            getattr(result, name)


@pytest.mark.slow
def test_a_posteriors_predictions_keep_each_draws_groups():
    model, seen = build(), {"cases": em.Incidence("I", group="b")}
    data = seen["cases"].of(em.mean_field(model, 6)).round().iloc[1:].to_frame("cases")
    found = em.sample_posterior(
        model, data, observe=seen, priors={"beta": (0.5, 2)}, noise=em.Poisson(), draws=400, rng=1
    )
    curves = found.predict(6, draws=3, rng=1)
    sizes = curves.attack_rates.mul(list(SIZES.values())).sum(axis=1)
    assert sizes.tolist() == pytest.approx(curves.final_sizes.tolist())
    assert sizes.nunique() == 3
