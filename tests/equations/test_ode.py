"""The mean-field ODE against closed forms and SciPy."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import epimesa as em
from epimesa.equations.ode.state import Progress
from epimesa.equations.solving import Equations
from tests.equations.builders import integrated, model_of, sir


def sir_slope(beta, gamma):
    return lambda t, y: [-beta * y[0] * y[1], beta * y[0] * y[1] - gamma * y[1], gamma * y[1]]


@pytest.mark.parametrize(
    ("mixing", "beta"), [("frequency", 1.66), ("capacity", 1.66), ("density", 1.66 / 763)]
)
def test_sir_matches_scipy(mixing, beta):
    result = em.mean_field(sir(beta, world=em.WellMixed(mixing)), 14)
    expected = integrated(sir_slope(1.66 / 763, 0.45), [762, 1, 0], 14)
    assert_allclose(result.counts, expected, rtol=1e-7)
    assert_allclose(result.incidence["I"].iloc[1:], -np.diff(expected[:, 0]), rtol=1e-6)
    assert result.final_size == pytest.approx(762 - expected[-1, 0])
    assert result.method == "mean-field ODE"


def test_rows_are_those_of_a_run():
    model = sir(report_every=0.1)
    for until in (0, 0.3, 0.35):
        assert em.mean_field(model, until).counts.index.equals(model.replicate(1).run(until).counts.index)


@given(st.floats(0.1, 20), st.floats(0.2, 5), st.integers(1, 500))
def test_final_size_solves_its_equation(beta, gamma, seeds):
    result = em.mean_field(sir(beta, gamma, {"S": 1000 - seeds, "I": seeds}, report_every=5000), 5000)
    left = optimize.brentq(lambda s: s - (1000 - seeds) * math.exp(-beta / gamma * (1 - s / 1000)), 0, 1000)
    assert result.counts["S"].iloc[-1] == pytest.approx(left, abs=1e-4)
    assert_allclose(result.counts.sum(axis=1), 1000)


def test_branching_weights_functions_and_demography():
    model = model_of(
        em.Infection(
            "S", {"I": "p", "A": lambda p: 1 - p}, by={"I": 1, "A": 0.5}, rate=lambda t: 2 + np.sin(t)
        ),
        em.Transition("I", "R", rate=lambda I, N: 1 / (1 + I / N)),
        em.Transition("A", "R", after=em.Exponential(2)),
        params={"p": 0.3},
        initial={"S": 990, "I": 10},
        demography=em.Demography(em.Exponential(50), birth_rate=0.03, arrival_rates={"A": 2}),
    )

    def slope(t, y):
        (s, i, a, _), n = y, y.sum()
        cases, healed = (2 + np.sin(t)) * s * (i + a / 2) / n, i / (1 + i / n)
        return (
            np.array([0.03 * n - cases, 0.3 * cases - healed, 0.7 * cases - a / 2 + 2, healed + a / 2])
            - y / 50
        )

    assert_allclose(em.mean_field(model, 30).counts, integrated(slope, [990, 10, 0, 0], 30), rtol=1e-7)


def test_replacement_keeps_the_herd_and_reaches_the_endemic_state():
    model = sir(5, 1 / 3, {"S": 495, "I": 5}, demography=em.Demography(em.Exponential(60)))
    result = em.mean_field(model, 600)
    assert_allclose(result.counts.sum(axis=1), 500)
    assert result.counts["S"].iloc[-1] == pytest.approx(500 * (1 / 3 + 1 / 60) / 5)
    assert result.incidence["S"].iloc[-1] == pytest.approx(500 / 60)


def test_a_second_wave_grows_from_a_deep_trough():
    def slope(t, y):  # in the logarithm of I
        return [-2 * y[0] * np.exp(y[1]) / 1000 + 0.002 * (1000 - y[0] - np.exp(y[1])), 2 * y[0] / 1000 - 1]

    model = model_of(
        em.Infection("S", "I", by="I", rate=2),
        em.Transition("I", "R", rate=1),
        em.Transition("R", "S", rate=0.002),
        initial={"S": 999, "I": 1},
    )
    expected = np.exp(integrated(slope, [999, 0], 700)[:, 1])
    assert expected.min() < 1e-20 and expected[400:].max() > 1
    assert_allclose(em.mean_field(model, 700).counts["I"], expected, rtol=1e-5)


def test_reactions_follow_mass_action():
    pairing = em.Reactions(em.Reaction({"P": 2}, {"P2": 1}, rate=0.001))
    counts = em.mean_field(em.EpidemicModel(pairing, {"P": 100}), 50).counts
    assert_allclose(counts["P"], 100 / (1 + 0.1 * counts.index), rtol=1e-7)


def test_a_whole_propensity_stops_with_its_reactant():
    drain = em.Reactions(em.Reaction({"X": 1}, {"Y": 1}, propensity=4))
    counts = em.mean_field(em.EpidemicModel(drain, {"X": 10}), 100).counts
    assert_allclose(counts["X"], np.maximum(10 - 4 * counts.index, 0), atol=1e-5)


@pytest.mark.parametrize(
    ("rate", "hazard"),
    [
        (lambda t: 50.0 if 70.3 <= t < 70.32 else 0.0, 1.0),
        (lambda t: 0.001 + np.exp(-(((t - 61.7) / 0.02) ** 2)), 0.1 + 0.02 * math.sqrt(math.pi)),
        (lambda t, A: 0.01 * (t > 33.3) * (A > 0), 0.667),
    ],
)
def test_pulses_and_jumps_in_time_are_not_missed(rate, hazard):
    model = model_of(em.Transition("A", "B", rate=rate), initial={"A": 1000}, report_every=100)
    assert em.mean_field(model, 100).counts["A"].iloc[-1] == pytest.approx(1000 * math.exp(-hazard), rel=1e-6)


@pytest.mark.slow
def test_a_stiff_model_with_a_pulse_and_a_condition():
    def seir(*latent):
        return model_of(
            em.Infection("S", "E" if latent else "I", by="I", rate=lambda t: 1.0 + 30 * (3.5 < t < 3.52)),
            *latent,
            em.Transition("I", "R", rate=0.45),
            initial={"S": 762, "I": 1},
            interventions=[em.When(lambda I: I > 100, em.Vaccinate(0.5))],
        )

    stiff = em.mean_field(seir(em.Transition("E", "I", rate=1e9)), 14).counts
    assert_allclose(stiff[["S", "I", "R"]], em.mean_field(seir(), 14).counts, rtol=1e-5)


@pytest.mark.slow
def test_very_quick_travel_mixes_the_cities():
    world = em.Cities(nx.path_graph(4), 250, "capacity", em.DirectedFlight(rate=1e8, strength=2))
    counts = em.mean_field(sir(initial={"I": {0: 4}}, world=world), 10).counts
    assert_allclose(counts, integrated(sir_slope(1.66e-3, 0.45), [996, 4, 0], 10), rtol=1e-5)


@pytest.mark.parametrize("rule", [em.IncreasedDiffusion, em.DirectedFlight])
def test_cities_with_panic_match_scipy(rule):
    graph = nx.DiGraph([(0, 1, {"weight": 2}), (1, 0), (1, 2), (2, 0, {"weight": 0.5})])
    sizes, roads = np.array([500, 300, 800]), nx.to_numpy_array(graph)

    def slope(t, y):
        y = y.reshape(3, 3)
        alarm = y[:, 1] / sizes
        fear = alarm[:, None] if rule is em.IncreasedDiffusion else np.maximum(alarm[:, None] - alarm, 0)
        cases = 3 * y[:, 0] * alarm
        change = np.column_stack([-cases, cases - y[:, 1], y[:, 1]])
        for state, rates in enumerate([roads * (1 + 20 * min(t / 2, 1) * fear), roads]):
            change[:, state] += 0.3 * (y[:, state] @ rates - y[:, state] * rates.sum(axis=1))
        return change.ravel()

    travel = rule(rate=0.3, strength=20, who=["S"], stay=["R"], ramp=(0, 2))
    world = em.Cities(graph, dict(enumerate(sizes.tolist())), "capacity", travel)
    result = em.mean_field(sir(3, 1, {"I": {0: 10}}, world=world), 10)
    expected = integrated(slope, [490, 10, 0, 300, 0, 0, 800, 0, 0], 10)
    assert_allclose(result.by_city, expected.reshape(-1, 3), rtol=1e-6)


def test_it_starts_from_the_edited_initial_state_even_after_a_run():
    model = sir()
    model.params["beta"] = 2
    model.move("S", "R", 100)
    model.add("I", 4)
    expected = integrated(sir_slope(2 / 767, 0.45), [662, 5, 100], 5)
    assert_allclose(em.mean_field(model, 5).counts, expected, rtol=1e-7)
    run = model.run(3)
    model.params["beta"] = 0
    assert_allclose(em.mean_field(model, 5).counts, expected, rtol=1e-7)
    assert_allclose(em.mean_field(model, 5).incidence.iloc[0], run.incidence.iloc[0])


def test_compiled_code_can_solve_with_new_values():
    model = model_of(
        em.Infection("S", "I", by="I", rate=lambda r, days: r / days),
        em.Transition("I", "R", after=em.Exponential("days")),
        params={"r": 1, "days": 1},
        initial={"S": 99, "I": 1},
        world=em.WellMixed("capacity"),
    )
    equations = Equations(model, np.arange(9))
    solver, expected = equations.compiled(), integrated(sir_slope(1.5 / 500, 0.5), [495.5, 4.5, 0], 8)
    solver.flows.params[:], solver.initial[:3] = [3, 2], expected[0]
    assert solver.solve(solver) == Progress.REACHED
    assert_allclose(solver.rows.reshape(9, -1)[:, :3], expected, rtol=1e-7)
    solver.flows.params[0] = -1
    assert solver.solve(solver) == Progress.BAD_VALUE
    assert_allclose(equations.solve({"r": 3, "days": 2}, expected[0]).totals, expected, rtol=1e-7)


@pytest.mark.parametrize("reactants", [1, 2])
def test_an_explosion_is_refused(reactants):
    growth = em.Reactions(em.Reaction({"X": reactants}, {"X": reactants + 1}, rate=1))
    with pytest.raises(em.EpimesaError, match=r"explodes.*X has passed"):
        em.mean_field(em.EpidemicModel(growth, {"X": 10}), 100)


@pytest.mark.parametrize(
    ("transition", "message"),
    [
        (em.Transition("A", "B", rate=lambda t: 1 - t / 3), r"At t = 3: The rate of A → B.*negative"),
        (
            em.Transition("A", "B", rate=lambda A: 1.0 - 2 * (A < 50)),
            r"The rate of A → B.*negative",
        ),
        (
            em.Transition("A", {"B": 0.5, "C": lambda t: 0.5 + 0.25 * (t > 2)}, rate=1),
            r"At t = 2.*sum to 1.25",
        ),
    ],
)
def test_a_value_that_goes_wrong_is_refused_by_name(transition, message):
    with pytest.raises(em.EpimesaError, match=message):
        em.mean_field(model_of(transition, initial={"A": 100}), 10)


class Stepping(em.Person):
    def step(self):
        pass


class Frail(em.Person):
    susceptibility = em.Feature(float, initial=stats.uniform(0, 2))


class Aged(em.Person):
    age = em.Feature(float, initial=stats.uniform(0, 80))


def edited():
    model = sir()
    model.population["infectiousness"] = 0.5
    return model


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sir(agent_type=Stepping), "hook Stepping.step"),
        (lambda: sir(agent_type=Frail), "own susceptibility"),
        (edited, "infectiousness was set by hand"),
        (lambda: sir(gamma=lambda age: age / 100, agent_type=Aged), "each person's age"),
        (lambda: sir(interventions=[em.At(1, lambda model: None)]), "action is a function"),
        (
            lambda: sir(interventions=[em.When(lambda model: True, em.Vaccinate(1))]),
            "condition is a function",
        ),
    ],
)
def test_what_the_equations_cannot_express_is_refused(make, message):
    with pytest.raises(em.UnsupportedError, match=message):
        em.mean_field(make(), 5)


def test_features_that_nothing_reads_do_not_matter():
    assert em.mean_field(sir(agent_type=Aged), 5).counts.equals(em.mean_field(sir(), 5).counts)


def test_compare_measures_the_gap_and_draws_the_data():
    from epimesa.plotting.style import new_figure
    from epimesa.scenarios import SCENARIOS

    model = SCENARIOS["boarding-school"](rng=1)
    comparison = em.compare(model, runs=50, until=14, rng=2)
    gap = em.ensemble(model, 50, 14, rng=2).mean() - em.mean_field(model, 14).counts
    assert_allclose(comparison.errors["rms"], np.sqrt((gap**2).mean()))
    assert_allclose(comparison.errors["max"], gap.abs().max())
    ax = comparison.plot(ax=new_figure().add_subplot())
    drawn = [line.get_ydata() for line in ax.lines] + [each.get_offsets()[:, 1] for each in ax.collections]
    for expected in (comparison.mean_field.counts["I"], model.data.iloc[:, 0]):
        assert any(np.array_equal(each, expected) for each in drawn)
