"""Against Nepomuceno, Takahashi and Aguirre (2016)."""

import math

import numpy as np
import pytest

import epimesa as em
from epimesa.scenarios import Herd

# The shares eradicated by t = 50 and 300 in 40,000 exact runs of a separate program.
ERADICATED = {500: (0.014, 0.076), 300: (0.131, 0.607), 200: (0.368, 0.959)}
REFERENCE_RUNS = 40_000


def shares(size, runs, scheduler=None):
    found = em.ensemble(
        Herd(size=size, scheduler=scheduler, report_every=50), runs, 300, rng=1, progress=False
    ).eradication()
    return np.array([found.by(time).probability for time in (50, 300)])


def standard_errors(size, runs):
    expected = np.array(ERADICATED[size])
    return np.sqrt(expected * (1 - expected) * (1 / runs + 1 / REFERENCE_RUNS))


@pytest.mark.parametrize("runs", [200, pytest.param(4000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("size", ERADICATED)
def test_the_herd_table_in_exact_time(size, runs):
    gaps = shares(size, runs, em.Gillespie()) - ERADICATED[size]
    assert (abs(gaps) < 4 * standard_errors(size, runs)).all()


@pytest.mark.slow
@pytest.mark.parametrize("size", ERADICATED)
def test_the_herd_table_under_the_papers_rule(size):
    assert shares(size, 6000) == pytest.approx(ERADICATED[size], abs=0.03)


def test_a_small_herd_under_the_papers_rule():
    assert (abs(shares(200, 500) - ERADICATED[200]) < 0.02 + 3 * standard_errors(200, 500)).all()


def test_the_six_individuals_of_figure_1():
    herd = Herd(size=6, beta=0, infected_share=0, scheduler=em.FixedStep(1, "linear"), rng=1)
    people = herd.population
    people["state"] = ["S", "S", "S", "I", "I", "R"]
    # The figure gives the third a lifespan of 61, and Table 2 the 60 with which it dies at t = 2.
    people["age"], people["lifespan"] = [12, 7, 59, 30, 20, 16], [65, 15, 60, 70, 70, 20]
    people["time_in_state"], people["stage_length"][3:5] = [0, 0, 0, 1, 0, 0], [2, 3]
    first_ids = set(people["unique_id"])
    second = next(each for each in herd.agents if each.age == 7)
    figure = {
        1: [(0, 13, 65, 0, 0), (1, 8, 15, 0, 3), (0, 60, 60, 0, 0),
            (1, 31, 70, 2, 2), (1, 21, 70, 1, 3), (2, 17, 20, 0, 0)],
        2: [(0, 14, 65, 0, 0), (1, 9, 15, 1, 3), (0, 0, 54, 0, 0),
            (2, 32, 70, 0, 0), (1, 22, 70, 2, 3), (2, 18, 20, 0, 0)],
        3: [(0, 15, 65, 0, 0), (1, 10, 15, 2, 3), (0, 1, 54, 0, 0),
            (2, 33, 70, 0, 0), (1, 23, 70, 3, 3), (2, 19, 20, 0, 0)],
        4: [(0, 16, 65, 0, 0), (1, 11, 15, 3, 3), (0, 2, 54, 0, 0),
            (2, 34, 70, 0, 0), (2, 24, 70, 0, 0), (2, 20, 20, 0, 0)],
        5: [(0, 17, 65, 0, 0), (2, 12, 15, 0, 0), (0, 3, 54, 0, 0),
            (2, 35, 70, 0, 0), (2, 25, 70, 0, 0), (0, 0, 57, 0, 0)],
    }  # fmt: skip
    for time, rows in figure.items():
        herd.step()
        # Only what the paper drew at random is put in by hand.
        if time == 1:
            second.state = "I"
            second.stage_length = 3
        for newborn in herd.agents.select(lambda each: each.age == 0):
            newborn.lifespan = {2: 54, 5: 57}[time]
        assert sorted(herd.individuals().itertuples(index=False, name=None)) == sorted(rows), f"t = {time}"
    assert len(set(people["unique_id"]) - first_ids) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("infected", "dt"), [(1, 0.1), (2, 0.4)])
def test_the_one_step_formula_against_simulation(infected, dt):
    herd = Herd(size=6, beta=2.5, scheduler=em.FixedStep(dt, "linear"), report_every=dt)
    start = {"S": 2, "I": infected, "R": 4 - infected}
    model = em.EpidemicModel(
        herd.disease, start, demography=herd.demography, scheduler=herd.scheduler, report_every=dt
    )
    formula = em.one_step_eradication(
        susceptible=2, infected=infected, size=6, beta=2.5, gamma=1 / 3, mu=1 / 60, dt=dt
    )
    exact = (1 - (1 - dt / 3) * (1 - dt / 60)) ** infected * (1 - 2.5 * dt * infected / 6) ** 2
    simulated = em.ensemble(model, 15_000, dt, rng=1).eradication().by(dt).probability
    error = math.sqrt(exact / 15_000)
    assert abs(simulated - exact) < 4 * error
    assert abs(simulated - formula) < 4 * error
    if infected == 1:  # the paper's example; its own 3.858 % follows from no reading of its equations
        assert formula == pytest.approx(0.0317, abs=5e-5)


@pytest.mark.parametrize("scheduler", [None, em.Gillespie()])
def test_experiment_1_grows_by_births_less_deaths_and_takes_in_the_migrants(scheduler):
    runs = em.ensemble(Herd(experiment=1, scheduler=scheduler), 50, 150, rng=1)
    sizes = runs.counts.sum(axis=1).unstack()
    at_120 = 1000 * math.exp(120 / 300) + 100
    for time, expected in {119: 1000 * math.exp(119 / 300), 120: at_120, 150: at_120 * math.exp(0.1)}.items():
        assert abs(sizes[time].mean() - expected) < 4 * sizes[time].sem()
    jump = runs.counts["I"].unstack().diff(axis=1)[120]
    assert abs(jump.mean() - 60) < 4 * jump.sem()


def test_experiment_2_keeps_its_size_and_settles_near_the_endemic_equilibrium():
    herd = Herd(experiment=2)
    assert dict(herd.counts) == {"S": 900, "I": 10, "R": 90}
    assert em.mean_field(herd, 600).counts["S"].iloc[-1] == pytest.approx(
        1000 * (1 / 3 + 1 / 60) / 2.5, rel=1e-3
    )
    assert (em.ensemble(herd, 5, 50, rng=1).counts.sum(axis=1) == 1000).all()


def test_an_unknown_experiment_is_refused():
    with pytest.raises(em.EpimesaError, match="Choose from: 1, 2, 3"):
        Herd(experiment=4)
