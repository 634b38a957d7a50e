import copy
import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesa.experimental.continuous_space import ContinuousSpace
from scipy import stats

import epimesa as em
from epimesa.scenarios import Teleporting
from epimesa.worlds.torus.grid import sum_nearby

LINEAR = em.FixedStep(1, "linear")


def on_torus(initial=None, radius=0.05, movement=None, disease=None, scheduler=LINEAR, rng=1, **options):
    world = options.pop("world", None) or em.Torus(radius, movement)
    disease = disease or em.SIR(beta=1, gamma=0.3)
    return em.EpidemicModel(disease, initial, world=world, scheduler=scheduler, rng=rng, **options)


def placed(*people, **options):
    return on_torus(population=pd.DataFrame(people, columns=["state", "x", "y"]), **options)


def distances(points, others):
    gaps = np.abs(points[:, None] - others[None]) % 1
    return np.sqrt((np.minimum(gaps, 1 - gaps) ** 2).sum(axis=2))


def positions(model):
    return np.column_stack([model.population["x"], model.population["y"]])


radii = st.one_of(
    st.floats(0, 0.5), st.floats(-12, -1).map(lambda k: 10**k), st.sampled_from([0, 0.125, 0.25, 0.5])
)


@given(radius=radii, size=st.integers(1, 400), seed=st.integers(0, 999), layout=st.sampled_from("ucel"))
def test_the_grid_agrees_with_brute_force(radius, size, seed, layout):
    rng = np.random.default_rng(seed)
    points = {
        "u": rng.random((size, 2)),
        "c": rng.normal(0, radius, (size, 2)),  # round the corner, and partly outside the square
        "e": np.column_stack([rng.normal(0, radius, size) % 1, rng.random(size)]),
        "l": rng.integers(0, 9, (size, 2)) / 8,  # on the cells' borders, and on top of each other
    }[layout]
    sources = np.flatnonzero(rng.random(size) < rng.random()).astype(np.int32)
    weights, sums = rng.random(len(sources)), np.full(size, np.nan)
    sum_nearby(*points.T.copy(), radius, sources, weights, np.arange(size, dtype=np.int32), sums)
    apart = distances(points, points[sources])
    apart[sources, np.arange(len(sources))] = np.inf
    rounding = 0 if layout == "l" else 1e-15
    assert (sums >= (apart < radius - rounding) @ weights - 1e-9).all()
    assert (sums <= (apart < radius + rounding) @ weights + 1e-9).all()


@pytest.mark.parametrize("radius", [0.004, 0.03, 0.3])
def test_a_step_infects_exactly_those_near_a_case_at_its_start(radius):
    model = on_torus({"S": 1500, "I": 40, "R": 60}, radius, em.Teleport())
    for _ in range(3):
        points, before = positions(model), np.array(model.population["state"])
        near = (distances(points, points[before == "I"]) < radius).any(axis=1)
        model.step()
        assert np.array_equal((model.population["state"] == "I")[before == "S"], near[before == "S"])


@pytest.mark.parametrize(
    ("radius", "cases", "beta"), [(0.01, 300, 1), (0.2, 5, 1), (0.5, 1, 1), (0.1, 40, 0.4)]
)
def test_one_steps_chance_of_infection(radius, cases, beta):
    model = on_torus({"S": 500, "I": cases}, radius, em.Teleport(), em.SIR(beta=beta, gamma=0.3))
    shares = em.ensemble(model, 300, 1, rng=2).final_sizes / 500
    assert shares.mean() == pytest.approx(1 - (1 - beta * math.pi * radius**2) ** cases, abs=4 * shares.sem())


def test_the_exponential_rule_counts_each_neighbour():
    crowd = [("S", 0.5, 0.5)] * 4000 + [("I", 0.51, 0.5)] * 3 + [("I", 0.9, 0.9)]
    model = placed(*crowd, disease=em.SI(beta=0.4), scheduler=em.FixedStep(0.5), report_every=0.5)
    assert stats.binomtest(model.run(0.5).final_size, 4000, 1 - math.exp(-0.6)).pvalue > 1e-3


def test_infection_crosses_the_edges_one_link_a_step():
    chain = [("I", 0.99, 0.99), ("S", 0.01, 0.01), ("S", 0.05, 0.01), ("S", 0.5, 0.5)]
    assert placed(*chain, disease=em.SI(beta=1)).run(3).counts["I"].tolist() == [1, 2, 3, 3]


def test_nobody_is_their_own_contact():
    worsening = em.Disease(em.Infection("A", "B", by="A", rate=1))
    people = [("A", 0.1, 0.1), ("A", 0.5, 0.5), ("A", 0.5, 0.5)]
    assert placed(*people, disease=worsening).run(1).counts["B"].tolist() == [0, 2]


def test_two_strains_with_timed_stages_and_personal_weights():
    strains = em.Disease(
        em.Infection("S", "A", by="A", rate=1),
        em.Infection("S", "B", by="B", rate=1),
        em.Transition("A", "R", after=em.Fixed(1.5)),
    )
    people = [
        (state, x, 0.5)
        for x, pair in zip((0.1, 0.3, 0.6, 0.8), ("AS", "BS", "AS", "BS"), strict=True)
        for state in pair
    ]
    model = placed(*people, disease=strains)
    model.population["infectiousness"][4] = 0
    model.population["susceptibility"][7] = 0
    model.run(2)
    assert "".join(model.population["state"]) == "RABBRSBS"


def test_teleporting_is_uniform_and_forgets():
    model = on_torus({"S": 5000}, movement=em.Teleport())
    before = positions(model)
    model.step()
    both = np.hstack([before, positions(model)])
    assert min(stats.kstest(column, "uniform").pvalue for column in both.T) > 1e-3
    assert np.abs(np.corrcoef(both.T) - np.eye(4)).max() < 4 / math.sqrt(5000)


@pytest.mark.parametrize("dt", [1, 0.25])
def test_a_walk_spreads_alike_for_any_dt(dt):
    model = on_torus({"S": 4000}, movement=em.RandomWalk(0.01), scheduler=em.FixedStep(dt), report_every=dt)
    start = positions(model)
    model.step()
    across, up = ((positions(model) - start + 0.5) % 1 - 0.5).T
    assert np.hypot(across, up) == pytest.approx(0.01 * math.sqrt(dt))
    assert stats.kstest(np.arctan2(up, across), stats.uniform(-math.pi, 2 * math.pi).cdf).pvalue > 1e-3
    model.run(9)
    squares = (((positions(model) - start + 0.5) % 1 - 0.5) ** 2).sum(axis=1)
    assert squares.mean() == pytest.approx(9e-4, abs=4 * stats.sem(squares))
    assert 0 <= positions(model).min() < positions(model).max() < 1


def test_a_users_movement_can_read_states_and_keep_features():
    class SickStayHome(em.Movement):
        features = {"speed": em.Feature(float, 0.3)}  # noqa: RUF012

        def move(self, population, dt, rng):
            return population["x"] + dt * population["speed"] * (population["state"] != "I"), population["y"]

    model = placed(("S", 0.9, 0.2), ("I", 0.5, 0.7), movement=SickStayHome(), disease=em.SI(beta=1))
    model.run(2)
    assert positions(model) == pytest.approx(np.array([[0.5, 0.2], [0.5, 0.7]]))


def test_a_subclass_of_a_built_in_movement_is_obeyed():
    class AlongTheEquator(em.Teleport):
        def move(self, population, dt, rng):
            return super().move(population, dt, rng)[0], 0.5

    model = on_torus({"S": 500}, movement=AlongTheEquator())
    model.step()
    assert set(model.population["y"]) == {0.5}
    assert stats.kstest(model.population["x"], "uniform").pvalue > 1e-3


class ByThePublicMethods(em.Torus):
    def exposure(self, population, infectiousness):
        return super().exposure(population, infectiousness)

    def contacts(self, population, person):
        return super().contacts(population, person)


def test_the_public_methods_give_the_same_run_even_with_births_and_deaths():
    demography = em.Demography(lifespan=em.Exponential(10), birth_rate=0.1)
    quick, general = (
        on_torus({"S": 400, "I": 9}, world=kind(0.03), demography=demography).run(15).counts
        for kind in (em.Torus, ByThePublicMethods)
    )
    assert quick["R"].max() > 50
    pd.testing.assert_frame_equal(quick, general)


@pytest.mark.parametrize("kind", [em.Torus, ByThePublicMethods])
def test_infectors_are_near(kind):
    model = on_torus({"S": 500, "I": 5}, world=kind(0.05, em.Stationary()), log_transmissions=True)
    edges = model.run(10).transmissions.table[["infector", "infectee"]].dropna().to_numpy(int) - 1
    points = positions(model)
    assert len(edges) == model.result.final_size > 20
    assert (distances(points, points)[*edges.T] < 0.05).all()


def test_the_radius_is_a_parameter():
    model = on_torus({"S": 999, "I": 20}, 0, em.Teleport(), em.SI(beta=1))
    model.intervene(em.At(3, em.SetParameters(radius=0.05)))
    infected = model.run(4).counts["I"]
    assert infected[3] == 20 < infected[4]
    model.params["radius"] = 0.7
    with pytest.raises(em.EpimesaError, match=r"radius is 0\.7"):
        model.step()


def test_the_space_follows_moves_births_and_deaths():
    demography = em.Demography(lifespan=em.Exponential(3), birth_rate=0.3)
    model = on_torus({"S": 150, "I": 5}, 0.1, em.RandomWalk(0.1), demography=demography)
    space = model.space
    assert isinstance(space, ContinuousSpace)
    assert space.torus
    for _ in range(4):
        model.step()
        points, people = positions(model), space.active_agents
        assert set(space.agents) == set(model.agents)
        assert np.array_equal(space.agent_positions, points)
        assert np.array_equal([person.position for person in people], points)
        apart = distances(points[:1], points)[0]
        first, nearest_first = people[0], [people[k] for k in np.argsort(apart)]
        assert set(first.neighbors) == set(nearest_first[1 : (apart < 0.1).sum()])
        assert set(first.get_neighbors_in_radius(0.3)[0]) == set(nearest_first[1 : (apart <= 0.3).sum()])
        assert first.get_nearest_neighbors(3)[0] == nearest_first[1:4]
        assert space.get_k_nearest_agents(points[0], 10**6)[0] == nearest_first
        assert space.calculate_distances(points[0])[0] == pytest.approx(apart)
        assert sorted(space.get_agents_in_radius(points[0], 0.3)[1]) == pytest.approx(
            sorted(apart[apart <= 0.3])
        )


def test_an_agent_who_moves_changes_the_epidemic():
    model = placed(("S", 0.1, 0.1), ("I", 0.6, 0.6), disease=em.SI(beta=1))
    walker, case = model.agents
    assert model.run(1).final_size == 0
    walker.position += (1.49, -0.5)
    assert (walker.x, walker.y) == pytest.approx((0.59, 0.6))
    assert walker.neighbors == [case]
    assert model.run(2).final_size == 1
    for array in (walker.position, model.space.agent_positions):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0.3


def test_runs_repeat_and_survive_copying():
    model = on_torus({"S": 900, "I": 10}, 0.02, em.RandomWalk(0.02))
    model.run(3)
    assert len(model.space.agents) == 910
    twins = [pickle.loads(pickle.dumps(model)), copy.deepcopy(model), model.replicate(model.seed)]
    model.run(9)
    for twin in twins:
        pd.testing.assert_frame_equal(twin.run(9).counts, model.result.counts)
        assert np.array_equal(twin.space.agent_positions, positions(model))
    runs = em.ensemble(model, 3, 9, rng=1)
    pd.testing.assert_frame_equal(runs.replay(2).run(9).counts, runs[2].counts)


def test_a_tiny_radius_takes_no_more_memory():
    model = on_torus({"S": 50_000, "I": 50_000}, 1e-300, em.Teleport())
    model.step()
    tracemalloc.start()
    model.step()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100 * 100_000


@pytest.mark.parametrize("radius", [-0.1, 0.51, math.nan, "0.1"])
def test_a_bad_radius_is_refused(radius):
    with pytest.raises(em.EpimesaError, match=f"radius is '?{radius}"):
        em.Torus(radius)


@pytest.mark.parametrize("kind", [em.Gillespie, em.DirectMethod, em.FirstReaction, em.NextReaction])
def test_exact_schedulers_are_refused_by_name(kind):
    with pytest.raises(em.UnsupportedError, match=f"{kind.__name__}.*FixedStep"):
        on_torus({"S": 9, "I": 1}, scheduler=kind())


@pytest.mark.parametrize("returned", [None, ([0.1] * 3, [0.1] * 3), (0.1, math.inf), np.zeros((10, 2))])
def test_a_movement_that_returns_nonsense_is_refused(returned):
    class Lost(em.Movement):
        def move(self, population, dt, rng):
            return returned

    with pytest.raises(em.EpimesaError, match=r"Lost\.move must return x and y"):
        on_torus({"S": 9, "I": 1}, movement=Lost()).step()


@pytest.mark.parametrize("who", [0, 1])
def test_a_position_that_is_no_number_is_refused(who):
    model = placed(("S", 0.1, 0.1), ("I", 0.6, 0.6))
    model.population["x"][who] = math.nan
    with pytest.raises(em.EpimesaError, match="not a finite number"):
        model.step()


def test_the_scenario_has_both_of_the_papers_settings():
    weak, strong = Teleporting(rng=1), Teleporting(setting="strong", rng=1)
    assert (dict(weak.counts), weak.params["radius"], weak.until) == (
        {"S": 29_900, "I": 100, "R": 0},
        0.0022,
        100,
    )
    assert (dict(strong.counts), strong.params["gamma"], strong.until) == (
        {"S": 995, "I": 5, "R": 0},
        0.005,
        1000,
    )
    assert Teleporting(movement="walk", rng=1).run(100).final_size < weak.run(100).final_size / 2
