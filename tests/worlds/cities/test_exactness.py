"""Cities against the master equation, written out here from Brune's formulas, and against other exact answers."""

import functools
import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, linalg, sparse, stats

import epimesa as em
from tests.harness import EXACT, assert_law, assert_mean, assert_share, every_exact, every_scheduler, runs_of

BETA, GAMMA, RATE, UNTIL = 3.0, 1.0, 0.4, 1.0


class Wary(em.TravelRule):
    """Not monotone: people leave fastest at middling alarm, and shun infected cities."""

    def factor(self, here, there, strength):
        return (1 + strength * here * abs(1 - here)) / (1 + 2 * there)


def flight(here, there, strength):
    return 1 + strength * max(0, here - there)


def diffusion(here, there, strength):
    return 1 + strength * here


PAIR, CHAIN = nx.path_graph(2), nx.path_graph(3)
TRIANGLE = nx.DiGraph([(0, 1, {"weight": 2}), (1, 0), (1, 2, {"weight": 0.5}), (2, 0), (0, 2)])
# The graph, N₀, (S, I) by city, the mixing, the rule, its factor written out, and who panics.
CASES = {
    "flight of two": (PAIR, (3, 2), ((2, 2), (2, 0)), "capacity", em.DirectedFlight, flight, "S"),
    "diffusion of two": (PAIR, (3, 2), ((2, 2), (2, 0)), "frequency", em.IncreasedDiffusion, diffusion, "SI"),
    "flight of three": (TRIANGLE, (2, 3, 1), ((1, 2), (1, 0), (1, 0)), "capacity", em.DirectedFlight, flight, "SI"),
    "chain of three": (CHAIN, (2, 2, 2), ((1, 0), (2, 1), (1, 0)), "density", em.DirectedFlight, flight, "S"),
    "own rule": (TRIANGLE, (3, 3, 2), ((1, 2), (1, 0), (1, 0)), "frequency", Wary, Wary(0).factor, "SI"),
}  # fmt: skip


def moves(case, state, strength):
    """SIS: each (rate, city, state, new city, new state) that can happen."""
    graph, sizes, _, mixing, _, factor, who = CASES[case]
    for city, (s, i) in enumerate(state):
        scale = {"capacity": sizes[city], "frequency": max(s + i, 1), "density": 1}[mixing]
        yield BETA * s * i / scale, city, 0, city, 1
        yield GAMMA * i, city, 1, city, 0
        for other, kind in itertools.product(graph[city], (0, 1)):
            panic = (
                factor(i / sizes[city], state[other][1] / sizes[other], strength) if "SI"[kind] in who else 1
            )
            yield (
                state[city][kind] * RATE * graph[city][other].get("weight", 1) * panic,
                city,
                kind,
                other,
                kind,
            )


@functools.cache
def generator(case, strength):
    states, entries = [CASES[case][2]], []
    numbers = {states[0]: 0}
    for k, state in enumerate(states):
        for rate, city, kind, new_city, new_kind in moves(case, state, strength):
            if rate:
                counts = np.array(state)
                counts[city, kind] -= 1
                counts[new_city, new_kind] += 1
                after = tuple(map(tuple, counts.tolist()))
                if after not in numbers:
                    numbers[after] = len(states)
                    states.append(after)
                entries += [(rate, numbers[after], k), (-rate, k, k)]
    rates, rows, columns = zip(*entries, strict=True)
    return numbers, sparse.csr_array((rates, (rows, columns)))


@functools.cache
def exact_law(case, ramped=False, strength=6):
    (numbers, calm), (_, panicked) = generator(case, 0), generator(case, strength)

    def slope(t, law):
        share = np.clip((t - 0.2) / 0.6, 0, 1) if ramped else 1
        return (1 - share) * (calm @ law) + share * (panicked @ law)

    start = np.eye(len(numbers))[0]
    return numbers, integrate.solve_ivp(slope, (0, UNTIL), start, rtol=1e-8, atol=1e-11).y[:, -1].clip(0)


def model_of(case, strength=6, ramp=None, **options):
    graph, sizes, start, mixing, rule, _, who = CASES[case]
    world = em.Cities(graph, dict(enumerate(sizes)), mixing, rule(RATE, strength, list(who), ramp=ramp))
    initial = {
        name: dict(enumerate(counts)) for name, counts in zip("SI", zip(*start, strict=True), strict=True)
    }
    return em.EpidemicModel(em.SIS(beta=BETA, gamma=GAMMA), initial, world=world, **options)


def assert_exact(model, numbers, law, runs=20_000):
    last = runs_of(model, runs, UNTIL).by_city.xs(UNTIL, level="time").to_numpy().reshape(runs, -1, 2)
    assert_law(np.array([numbers[tuple(map(tuple, state))] for state in last.tolist()]), law)


@every_exact
@pytest.mark.parametrize("case", CASES)
def test_the_joint_law_is_the_master_equations(case, scheduler):
    assert_exact(model_of(case, scheduler=scheduler), *exact_law(case))


def test_the_check_sees_a_strength_that_is_a_third_off():
    with pytest.raises(AssertionError):
        assert_exact(model_of("flight of two", strength=8), *exact_law("flight of two"))


@every_exact
@pytest.mark.parametrize("case", ["flight of three", "own rule"])
def test_a_ramp_is_followed_exactly(case, scheduler):
    assert_exact(model_of(case, ramp=(0.2, 0.8), scheduler=scheduler), *exact_law(case, ramped=True))


def test_a_strength_may_be_a_function_of_time():
    model = model_of("flight of two", strength=lambda t: 6 * min(max((t - 0.2) / 0.6, 0), 1))
    assert_exact(model, *exact_law("flight of two", ramped=True))


def test_weak_panic_is_exact_within_its_wide_bands():
    assert_exact(model_of("flight of three", strength=0.5), *exact_law("flight of three", strength=0.5))


@pytest.mark.parametrize("track", [False, True])
def test_short_fixed_steps_come_close(track):
    model = model_of("flight of three", scheduler=em.FixedStep(0.002), track_agents=track)
    assert_exact(model, *exact_law("flight of three"), runs=1500)


def large_pair(scheduler):
    travel = em.DirectedFlight(rate=0.5, strength=10)
    world = em.Cities(nx.star_graph(2), 300, "capacity", travel)
    return em.EpidemicModel(em.SIR(beta=3, gamma=1), {"I": {0: 60}}, world=world, scheduler=scheduler)


def test_brackets_and_bands_leave_large_counts_unbiased():
    direct, tokens = (
        runs_of(large_pair(each), 1500, 1, rng=k).by_city.xs(1.0, level="time").unstack()
        for k, each in enumerate([em.DirectMethod(), em.Gillespie()])
    )
    for column in direct:
        assert_mean(direct[column] - tokens[column], 0)


def test_the_ode_is_brunes():
    def slope(t, flat):
        counts = flat.reshape(3, 3)
        infections, alarm = 3 * counts[:, 0] * counts[:, 1] / 300, counts[:, 1] / 300
        change = np.column_stack([-infections, infections - counts[:, 1], counts[:, 1]])
        for here, there in [(0, 1), (1, 0), (0, 2), (2, 0)]:
            flow = 0.5 * flight(alarm[here], alarm[there], 10) * counts[here]
            change[here] -= flow
            change[there] += flow
        return change.ravel()

    exact = integrate.solve_ivp(slope, (0, 3), [240, 60, 0, 300, 0, 0, 300, 0, 0], rtol=1e-9, atol=1e-9)
    found = em.mean_field(large_pair(em.Gillespie()), until=3).by_city.loc[3.0]
    np.testing.assert_allclose(found.to_numpy().ravel(), exact.y[:, -1], rtol=1e-4)


@every_scheduler
def test_calm_travellers_are_independent_walkers(scheduler):
    world = em.Cities(TRIANGLE, {0: 4000, 1: 0, 2: 0}, travel=em.Diffusion(0.1))
    model = em.EpidemicModel(em.SI(beta=1), {}, world=world, scheduler=scheduler, rng=1)
    weights = 0.1 * nx.to_numpy_array(TRIANGLE)
    law = linalg.expm(4 * (weights - np.diag(weights.sum(axis=1))))[0]
    assert_law(np.repeat(np.arange(3), model.run(4).by_city.loc[4.0, "S"]), law)


def test_each_tracked_person_is_such_a_walker():
    world = em.Cities(nx.path_graph(2), 3000, travel=em.Diffusion(1))
    model = em.EpidemicModel(em.SI(beta=1), {}, world=world, rng=1)
    before = np.array(model.population["city"])
    model.run(0.5)
    assert_share(model.population["city"] == before, (1 + np.exp(-1)) / 2)


def test_a_rate_of_travel_may_change_in_time():
    world = em.Cities(nx.DiGraph([(0, 1)]), {0: 5000, 1: 0}, travel=em.Diffusion(lambda t: t))
    left = em.EpidemicModel(em.SI(beta=1), {}, world=world, rng=1).run(1).by_city.loc[(1.0, 1), "S"]
    assert_share(np.arange(5000) < left, 1 - np.exp(-0.5))


@pytest.mark.parametrize("scheduler", EXACT[2:], ids=repr)
def test_first_arrivals_are_exact_between_reports(scheduler):
    world = em.Cities(nx.DiGraph([(0, 1)]), {0: 4, 1: 0}, travel=em.Diffusion(0.5))
    model = em.EpidemicModel(em.SI(beta=0), {"I": {0: 4}}, world=world, scheduler=scheduler, report_every=10)
    arrivals = em.waves.arrival_times(runs_of(model, 1000, 10))
    assert (arrivals[0] == 0).all()
    assert_mean(arrivals[1], 1 / 2)


def test_looking_ahead_averages_the_cities_on_the_way():
    """The infected stay put, so each susceptible leaves city 2 at a constant rate in either direction."""
    graph = nx.DiGraph([(2, 1), (1, 0), (2, 3), (3, 4), (4, 5)])
    nx.set_edge_attributes(graph, {(1, 0): 1e-12, (3, 4): 1e-12}, "weight")
    travel = em.DirectedFlight(rate=1, strength=10, stay="I", lookahead=2, discount=0.5)
    initial = {"S": {2: 20_000}, "I": {0: 90, 2: 50, 3: 15, 5: 100}}
    model = em.EpidemicModel(em.SI(beta=0), initial, world=em.Cities(graph, 100, travel=travel), rng=1)
    left, right = 1 + 10 * (0.5 - 0.5 * 0.9 / 1.5), 1 + 10 * (0.5 - 0.15 / 1.5)
    assert_share(np.arange(20_000) < model.run(5).by_city.loc[(5.0, 1), "S"], left / (left + right))


def test_the_master_equation_of_the_package_is_the_same():
    numbers, law = exact_law("flight of three")
    equation = em.master_equation(model_of("flight of three"))
    order = [
        numbers[tuple(map(tuple, row.reshape(-1, 2).tolist()))] for row in equation.configurations.to_numpy()
    ]
    np.testing.assert_allclose(equation.probabilities([UNTIL]).iloc[0], law[order], atol=1e-6)


@pytest.mark.parametrize("track", [None, True])
def test_tokens_also_serve_one_place_with_many_channels(track):
    stages = [em.Transition(f"A{k}", f"A{k + 1}", rate=1) for k in range(20)]
    model = em.EpidemicModel(em.Disease(*stages), {"A0": 5000}, track_agents=track, rng=1)
    counts = model.run(5).counts.iloc[-1]
    assert_law(np.repeat(np.arange(21), counts), stats.poisson.pmf(range(20), 5))
    assert model.population.to_frame().state.value_counts().to_dict() == counts.to_dict()
