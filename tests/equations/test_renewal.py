"""Stage laws and lifespans against chains of rates, closed forms and runs."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import epimesa as em
from epimesa.equations.solving import Equations
from tests.equations.builders import assert_follows_runs, assert_within, integrated, model_of, seir, sir

LAWS = [
    em.Gamma(2, 0.5),
    em.Weibull(2, 3),
    em.LogNormal(2, 1.5),
    em.Normal(2, 1.5),
    em.Fixed(2.3),
    stats.uniform(0.7, 2),
    stats.poisson(2, loc=0.5),
]


def frozen(law):
    return law if hasattr(law, "cdf") else law.distribution()


@pytest.mark.parametrize("law", LAWS)
def test_a_cohort_and_a_stream_leave_by_their_law(law):
    stream = em.Demography(arrival_rates={"A": 30})
    model = model_of(
        em.Transition("A", "B", after=law), initial={"A": 100}, demography=stream, report_every=0.5
    )
    result, survival = em.mean_field(model, 6), frozen(law).sf
    times = result.counts.index
    parts = [integrate.quad(survival, a, b, points=[0.7, 2.3, 2.7])[0] for a, b in itertools.pairwise(times)]
    assert_within(result.counts["A"], 100 * survival(times) + 30 * np.cumsum([0, *parts]))
    assert result.method == "mean-field renewal equations"


@pytest.mark.parametrize("law", LAWS)
def test_the_final_size_depends_on_the_mean_alone(law):
    reproduction = 1.5 * frozen(law).mean()
    left = optimize.brentq(lambda s: s - 9900 * math.exp(-reproduction * (1 - s / 10_000)), 0, 10_000)
    assert em.mean_field(seir(em.Fixed(0.9), law), 150).final_size == pytest.approx(9900 - left, rel=1e-5)


def chain(name, parts, mean, target, *others):
    names = [f"{name}{k}" for k in range(parts)]
    steps = [em.Transition(a, b, rate=parts / mean) for a, b in itertools.pairwise([*names, target])]
    return steps + [em.Transition(each, *other) for each in names for other in others]


@pytest.mark.parametrize("in_cities", [False, True])
def test_gamma_stages_equal_erlang_chains(in_cities):
    """With a rate that races the clock, branching, a pulse, deaths, an intervention, and travel in panic."""

    def beta(t):
        return 1.5 + 20 * (2.2 < t < 2.23)

    def solve(transitions, first, infectious):
        options = {"initial": {"S": 990, first: 10}}
        if in_cities:
            world = em.Cities(nx.path_graph(3), 1000, travel=em.DirectedFlight(0.3, 10, alarm=infectious))
            options = {"initial": {first: {0: 10}}, "world": world}
        actions = [em.At(4.3, em.MovePeople(each, "R", fraction=0.4)) for each in infectious]
        actions += [em.At(5.1, em.MovePeople("S", first, fraction=0.1))]
        model = model_of(
            *transitions, demography=em.Demography(em.Exponential(30)), interventions=actions, **options
        )
        result = em.mean_field(model, 15)
        table = result.by_city if in_cities else result.counts
        return table.T.groupby(lambda state: state[0]).sum().T

    ends = {"R": 0.8, "S": 0.2}
    timed = [
        em.Infection("S", "E", by="I", rate=beta),
        em.Transition("E", "I", after=em.Gamma(2, 2)),
        em.Transition("I", ends, after=em.Gamma(3, 3)),
        em.Transition("I", "D", rate=0.1),
    ]
    parts = ["I0", "I1", "I2"]
    chained = [
        em.Infection("S", "E0", by=parts, rate=beta),
        *chain("E", 2, 2, "I0"),
        *chain("I", 3, 3, ends, ("D", 0.1)),
    ]
    assert_within(solve(timed, "E", ["I"]), solve(chained, "E0", parts))


def test_timed_exits_race():
    first, second = stats.weibull_min(2, scale=3), stats.lognorm(0.5, scale=2)
    laws = {"B": first, "C": second, "D": em.Fixed(2.5), "E": em.Fixed(2.5)}
    model = model_of(*(em.Transition("A", to, after=law) for to, law in laws.items()), initial={"A": 1})
    wins = [
        integrate.quad(lambda u, a=a, b=b: a.pdf(u) * b.sf(u), 0, 2.5)[0]
        for a, b in [(first, second), (second, first)]
    ]
    assert_allclose(em.mean_field(model, 3).counts.iloc[-1], [0, *wins, 1 - sum(wins), 0], atol=1e-6)


def test_fixed_stages_move_a_cohort_at_the_exact_times():
    stages = [
        em.Transition(a, b, after=em.Fixed(length))
        for a, b, length in [("A", "B", 0.1), ("B", "C", 0.2), ("C", "A", 0.701)]
    ]
    counts = em.mean_field(model_of(*stages, initial={"A": 5}, report_every=0.1), 1.2).counts
    assert "".join(counts.idxmax(axis=1)) == "ABBCCCCCCCCAB"
    assert_allclose(counts.max(axis=1), 5)


def test_a_stage_far_shorter_than_the_rest():
    found = em.mean_field(seir(em.Gamma(1e-7, 2), em.Exponential(2)), 10).counts[["S", "I", "R"]]
    assert_within(found, em.mean_field(sir(1.5, 0.5, {"S": 9900, "I": 100}), 10).counts)


def test_a_new_mean_leaves_the_durations_already_drawn():
    model = model_of(
        em.Transition("A", "B", after=em.Exponential("days")),
        params={"days": 4},
        initial={"A": 100},
        demography=em.Demography(arrival_rates={"A": 10}),
        interventions=[em.At(2.3, em.SetParameters(days=1))],
    )
    t = np.arange(11)
    early, late = np.minimum(t, 2.3), np.maximum(t - 2.3, 0)
    expected = (100 + 40 * np.expm1(early / 4)) * np.exp(-t / 4) - 10 * np.expm1(-late)
    assert_within(em.mean_field(model, 10).counts["A"], expected)


@pytest.mark.parametrize("birth_rate", [None, 0.15])
def test_a_gamma_lifespan_equals_two_age_classes(birth_rate):
    def slope(t, y):
        y = y.reshape(2, 3)
        cases = 2 * y[:, 0] * y[:, 1].sum() / y.sum()
        change = np.column_stack([-cases, cases - y[:, 1], y[:, 1]]) + np.array([-y[0], y[0] - y[1]]) / 5
        change[0, 0] += birth_rate * y.sum() if birth_rate else y[1].sum() / 5
        change[0, 1] += 3
        return change.ravel()

    life = em.Demography(em.Gamma(10, 2), birth_rate, arrival_rates={"I": 3})
    expected = integrated(slope, [990, 10, 0, 0, 0, 0], 30).reshape(-1, 2, 3).sum(axis=1)
    assert_within(em.mean_field(sir(2, 1, {"S": 990, "I": 10}, demography=life), 30).counts, expected)


@pytest.mark.slow
def test_a_memoryless_lifespan_on_a_clock_changes_nothing_for_timed_stages():
    def solve(lifespan):
        life = em.Demography(lifespan, arrivals={3.3: {"E": 500}})
        return em.mean_field(seir(em.Fixed(1.7), em.Weibull(2, 2), demography=life), 12).counts

    assert_within(solve(em.Gamma(20, 1)), solve(em.Exponential(20)))


@pytest.mark.parametrize(
    ("lifespan", "ages"),
    [
        (em.Weibull(10, 3), stats.uniform(0, 12)),
        (em.Fixed(6), stats.uniform(0, 6)),
        (em.Fixed(6), {0.5: 0.5, 3.25: 0.5}),
        (em.Fixed(3.5), 0),
    ],
)
@pytest.mark.slow
def test_ages_and_lifespans_follow_large_runs(lifespan, ages):
    class Animal(em.Person):
        age = em.Feature(float, initial=ages)

    life = em.Demography(lifespan, arrival_rates={"I": 200}, arrivals={2.2: {"S": 2000}})
    assert_follows_runs(sir(2, 0.5, {"S": 8000, "I": 1000}, agent_type=Animal, demography=life), 8, bias=2)


@pytest.mark.slow
def test_laws_cities_and_actions_together_follow_large_runs():
    world = em.Cities(nx.path_graph(2), 8000, travel=em.IncreasedDiffusion(0.2, 5))
    actions = [
        em.At(1.1, em.MovePeople("E", "E", fraction=0.5, to_city=1)),
        em.At(2.4, em.SetParameters(days=1)),
    ]
    options = {"world": world, "interventions": actions, "params": {"days": 2}}
    assert_follows_runs(
        seir(em.Fixed(1.5), em.Weibull("days", 3), initial={"I": {0: 2000}}, **options), 7, bias=2
    )


def test_a_condition_sees_a_cohort_arrive():
    model = model_of(
        em.Transition("A", "B", after=em.Fixed(1.5)),
        em.Transition("B", "C", rate=1000),
        initial={"A": 100},
        interventions=[em.When(lambda B: B > 99.9, em.MovePeople("B", "A", 40))],
    )
    assert_allclose(em.mean_field(model, 4).counts["A"], [100, 100, 40, 0, 0], atol=1e-9)


@pytest.mark.parametrize("law", [em.Fixed, lambda mean: em.Weibull(mean, 2)])
def test_the_solution_is_smooth_enough_for_finite_differences(law):
    equations = Equations(seir(law("days"), em.Gamma(2, 2), params={"days": 1.0}), np.arange(20))

    def slope(days, by):
        low, high = (equations.solve({"days": days + each}).totals[10, 0] for each in (-by, by))
        return (high - low) / (2 * by)

    for days in (1.13, 1.5, 1.77):
        assert slope(days, 1e-7) == pytest.approx(slope(days, 1e-2), rel=5e-3)


def test_a_law_that_reads_the_time_is_refused():
    with pytest.raises(em.UnsupportedError, match="reads the time or a count"):
        em.mean_field(seir(em.Fixed(lambda t: 1 + t), em.Fixed(1)), 5)
