import json
import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import epimesa as em
from epimesa.cli import cli
from epimesa.scenarios import Teleporting

PAPER = {"gamma": 0.3, "s0": 29_900, "i0": 100}
AREA = math.pi * 0.0022**2
SMALL = {"size": 1500, "infected": 30, "radius": 0.012, "gamma": 0.3, "until": 40}


def on_torus(disease, initial, radius, scheduler=None, movement=None, **options):
    world = em.Torus(radius, movement or em.Teleport())
    return em.EpidemicModel(
        disease, initial, world=world, scheduler=scheduler or em.FixedStep(1, "linear"), **options
    )


def binomial_chain(size, infected, radius, gamma, until, runs):
    """The counts of teleporting agents by time, run and state, without the agents."""
    rng, s, i, rows = np.random.default_rng(1), np.full(runs, size - infected), np.full(runs, infected), []
    for _ in range(until + 1):
        rows.append(np.column_stack([s, i, size - s - i]))
        new = rng.binomial(s, 1 - (1 - math.pi * radius**2) ** i)
        s, i = s - new, i + new - rng.binomial(i, gamma)
    return np.array(rows)


def sir(beta, nu, start, times):
    def slope(y, t):
        return [-beta * y[0] * y[1], (beta * y[0] - nu) * y[1], nu * y[1]]

    return integrate.odeint(slope, start, times, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    ("around", "beta"), [("zero", "1.520542e-05"), ("half", "1.359603e-05"), ("peak", "1.498243e-05")]
)
def test_the_papers_betas(around, beta):
    assert f"{em.beta_from_radius(0.0022, **PAPER, around=around):.6e}" == beta


def test_the_papers_strong_setting():
    assert f"{em.beta_from_radius(0.005, gamma=0.005, s0=995, i0=5):.5e}" == "7.62562e-05"


def test_the_edge_cases():
    for around in ("zero", "half", "peak"):
        assert (
            em.beta_from_radius(0, **PAPER, around=around)
            == 0
            == em.radius_from_beta(0, **PAPER, around=around)
        )
    never_recover = {**PAPER, "gamma": 0}
    assert em.beta_from_radius(0.0022, **never_recover) == em.beta_from_radius(0.0022, **PAPER, around="half")
    below_threshold = em.beta_from_radius(0.0022, **{**PAPER, "gamma": 0.9})
    assert below_threshold == pytest.approx((1 - (1 - AREA) ** 100) / 100, rel=1e-9)
    assert em.beta_from_radius(0.0022, gamma=0.9, s0=100, i0=0) == pytest.approx(
        -math.log(1 - AREA), rel=1e-9
    )


@pytest.mark.parametrize("radius", [0.002, 0.01, 0.3])
def test_the_peak_method_matches_at_the_peak_of_its_own_solution(radius):
    beta = em.beta_from_radius(radius, **PAPER)
    peak = sir(beta, 0.3, [29_900, 100, 0], np.linspace(0, 80, 80_001))[:, 1].max()
    assert beta * peak == pytest.approx(1 - (1 - math.pi * radius**2) ** peak, rel=1e-6)


@given(
    radius=st.floats(-9, math.log10(0.5)).map(lambda k: min(10**k, 0.5)),
    gamma=st.floats(0, 1),
    s0=st.integers(0, 10**6),
    i0=st.integers(0, 1000),
    around=st.sampled_from(["zero", "half", "peak"]),
)
def test_the_inverse(radius, gamma, s0, i0, around):
    setting = {"gamma": gamma, "s0": s0, "i0": i0, "around": around}
    beta = em.beta_from_radius(radius, **setting)
    assert 0 < beta <= -math.log1p(-math.pi * radius**2) * (1 + 1e-12)
    # In a crowd where infection is all but certain, β no longer tells radii apart.
    if math.pi * radius**2 * (s0 + i0) < 10:
        assert em.radius_from_beta(beta, **setting) == pytest.approx(radius, rel=1e-6)


def test_bad_arguments_are_refused():
    for call, message in [
        (lambda: em.beta_from_radius(0.6, **PAPER), r"radius is 0\.6"),
        (lambda: em.beta_from_radius(0.1, **PAPER, around="peek"), "Did you mean 'peak'"),
        (lambda: em.beta_from_radius(0.1, **{**PAPER, "gamma": 2}), "gamma is 2"),
        (lambda: em.radius_from_beta(0.45, **PAPER), r"No radius gives beta = 0\.45"),
        (lambda: em.correspondence(runs=2), "runs is 2"),
        (lambda: em.correspondence(size=50), "size is 50 and infected is 100"),
        (lambda: em.correspondence(strides=[-1]), "negative"),
    ]:
        with pytest.raises(em.EpimesaError, match=message):
            call()


@pytest.mark.parametrize(
    ("name", "beta", "nu"),
    [(None, 1.498243e-5, 0.3), ("half", 1.359603e-5, 0.3), ("matched", 1.41384e-5, 0.27895)],
)
def test_the_mean_field_is_the_ode_of_the_named_correspondence(name, beta, nu):
    result = em.mean_field(Teleporting, 100, correspondence=name)
    assert (name or "peak") in result.method
    assert result.counts.to_numpy() == pytest.approx(sir(beta, nu, [29_900, 100, 0], np.arange(101)), abs=1.5)


def test_the_ranking_of_the_methods():
    """The checked errors are against 4,000 runs of the chain, whose own mean is uncertain."""
    chain = binomial_chain(30_000, 100, 0.0022, 0.3, 100, 40_000)[:, :, 0]
    margin = 3 * math.sqrt(chain.var(axis=1).mean() * (1 / 4000 + 1 / 40_000))
    checked = {"half": 3734, "zero": 403, "peak": 351, "matched": 204, "map": 33}
    curves = {name: em.mean_field(Teleporting, 100, correspondence=name).counts["S"] for name in checked}
    errors = [math.sqrt(((curve - chain.mean(axis=1)) ** 2).mean()) for curve in curves.values()]
    assert errors == sorted(errors, reverse=True)
    assert errors == pytest.approx(list(checked.values()), abs=margin)


@pytest.mark.parametrize("scheduler", [em.FixedStep(0.5), em.FixedStep(0.5, "linear")], ids=repr)
def test_the_map_follows_any_disease(scheduler):
    disease = em.Disease(
        em.Infection("S", "E", by={"I": 1, "A": 0.5}, rate=lambda t: 1.5 - 0.1 * t),
        em.Transition("E", {"I": 0.6, "A": 0.4}, rate=1),
        em.Transition("I", "R", rate=0.3),
        em.Transition("I", "D", rate=0.1),
        em.Transition("A", "S", rate=0.5),
    )
    model = on_torus(disease, {"S": 9000, "I": 1000}, 0.006, scheduler)
    comparison = em.compare(model, 60, 8, rng=1, correspondence="map")
    assert "map" in repr(comparison)
    assert (comparison.errors["rms"] < 3 * comparison.errors["noise"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [em.Fixed(2), em.Gamma(2, 4), em.Exponential(2), stats.uniform(0, 3)],
    ids=lambda law: type(law).__name__,
)
def test_stage_laws_keep_the_agents_r0_and_final_size(law):
    disease = em.Disease(em.Infection("S", "I", by="I", rate=1), em.Transition("I", "R", after=law))
    model = on_torus(disease, {"S": 4900, "I": 100}, 0.009, em.FixedStep(1))
    steps = (law if hasattr(law, "rvs") else law.distribution()).sf(np.arange(100) - 1e-9).sum()
    assert em.r0(model) == pytest.approx(
        -5000 * math.log1p(math.pi * 0.009**2 * math.expm1(-1)) * steps, rel=1e-4
    )
    comparison = em.compare(model, 40, 70, rng=1)
    sizes = comparison.ensemble.final_sizes
    assert "zero" in comparison.method
    assert comparison.mean_field.final_size == pytest.approx(sizes.mean(), abs=4 * sizes.sem())


def test_r0_of_teleporting_agents():
    assert em.r0(Teleporting) == pytest.approx(30_000 * 1.520542e-5 / 0.3, rel=1e-6)


def test_what_the_correspondence_assumes_is_said_or_refused():
    walking = Teleporting(movement="walk")
    assert "as if people teleported" in em.mean_field(walking, 5).method
    with pytest.raises(em.UnsupportedError, match="Teleport"):
        em.r0(walking)
    with pytest.raises(em.UnsupportedError, match="'peak' is for SIR"):
        em.mean_field(on_torus(em.SIS(1, 0.3), {"S": 9, "I": 1}, 0.1), 5, correspondence="peak")
    with pytest.raises(em.EpimesaError, match="for a Torus"):
        em.mean_field(em.EpidemicModel(em.SIS(1, 0.3), {"S": 9, "I": 1}), 5, correspondence="peak")
    walking.intervene(em.At(2, em.SetParameters(radius=0.1)))
    with pytest.raises(em.UnsupportedError, match="radius that changes"):
        em.mean_field(walking, 5)


@pytest.mark.slow
def test_a_studys_intervals_hold_the_truth():
    study = em.correspondence(**SMALL, runs=150, strides=[0, 0.02], rng=1)
    truth = binomial_chain(**SMALL, runs=40_000).mean(axis=1)
    assert list(study.methods.index) == ["zero", "half", "peak", "matched", "fitted", "map"]
    for method, row in study.methods.iterrows():
        errors = np.sqrt(((study.curves.xs(method) - truth) ** 2).mean())
        for state, error in errors.items():
            assert row[f"rms_{state}_low"] <= error <= row[f"rms_{state}_high"] < error + 0.02 * SMALL["size"]
    total = (study.methods[["rms_S", "rms_I", "rms_R"]] ** 2).sum(axis=1)
    assert total.drop("map").idxmin() == "fitted"
    assert list(study.walks.index) == [math.inf, 0.02, 0]
    assert (
        study.walks["final_size_high"].iloc[1:].to_numpy() < study.walks["final_size_low"].iloc[:-1]
    ).all()
    assert study.walks["rms_S"].is_monotonic_increasing


@pytest.mark.slow
def test_the_papers_study_with_real_agents():
    methods = em.correspondence(runs=300, strides=[], rng=1).methods
    checked = {"zero": 403, "half": 3734, "peak": 351, "matched": 204, "fitted": 81, "map": 33}
    for name, error in checked.items():
        assert methods.loc[name, "rms_S_low"] <= error <= methods.loc[name, "rms_S_high"]
    fitted = methods.loc["fitted"]
    assert fitted["beta_low"] <= 1.4435e-5 <= fitted["beta_high"]
    assert fitted["nu_low"] <= 0.2841 <= fitted["nu_high"]


def test_the_command(tmp_path):
    options = [f"--{name}={value}" for name, value in SMALL.items()]
    options += ["--runs=10", "--stride=0.01", "--seed=1", f"--out={tmp_path}"]
    found = json.loads(CliRunner().invoke(cli, ["correspond", *options, "--json"]).stdout)
    assert found["methods"]["peak"]["beta"] == em.beta_from_radius(0.012, gamma=0.3, s0=1470, i0=30)
    assert [walk["stride"] for walk in found["walks"]] == [None, 0.01]
    assert pd.read_csv(found["table"], index_col=0).loc["map", "rms_I"] == pytest.approx(
        found["methods"]["map"]["rms_I"]
    )
    assert (tmp_path / "correspondence.png").read_bytes().startswith(b"\x89PNG")
    refused = CliRunner().invoke(cli, ["correspond", "--radius=0.7", f"--out={tmp_path}"])
    assert (refused.exit_code, "radius is 0.7" in refused.stderr) == (1, True)


def test_a_study_without_walks_draws_no_empty_row():
    from matplotlib.figure import Figure

    study = em.correspondence(size=500, infected=10, radius=0.02, until=5, runs=10, strides=[], rng=1)
    assert len(study.plot(Figure()).axes) == 3
