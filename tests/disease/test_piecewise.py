import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epimesa as em
from epimesa.equations.solving import Equations

STEPS = em.Piecewise({0: "early", "change": "late", 4: 0.05})
PARAMS = {"early": 0.1, "change": 1.3, "late": 0.5}
SURVIVAL = np.exp(-(0.1 * 1.3 + 0.5 * 2.7 + 0.05 * 2))  # to time 6
DAILY = pd.Series([0.4, 0.1, np.nan, 0.3], pd.date_range("2020-03-01", periods=4))
MOBILITY = em.Piecewise(DAILY)


def leaving(rate, size=200_000, params=PARAMS, **options):
    disease = em.Disease(em.Transition("A", "B", rate=rate), params=params)
    return em.EpidemicModel(disease, {"A": size}, rng=1, **options)


def left(model, until=6):
    return em.mean_field(model, until).counts["A"].iloc[-1] / 200_000


@pytest.mark.parametrize(
    "scheduler", [em.Gillespie(), em.DirectMethod(), em.NextReaction(), em.FixedStep(0.25)], ids=repr
)
def test_schedulers_follow_the_steps(scheduler):
    share = leaving(STEPS, scheduler=scheduler).run(6).counts["A"].iloc[-1] / 200_000
    assert share == pytest.approx(SURVIVAL, abs=4 * np.sqrt(SURVIVAL * (1 - SURVIVAL) / 200_000))


def test_the_ode_follows_the_steps_also_inside_a_rate():
    assert left(leaving(STEPS)) == pytest.approx(SURVIVAL, rel=1e-6)
    doubled = leaving(lambda t, early, change, late: 2 * STEPS(t, early, change, late))
    assert left(doubled) == pytest.approx(SURVIVAL**2, rel=1e-6)


def test_it_is_compiled_alone_and_inside_a_rate():
    for rate in (STEPS, MOBILITY, lambda t, late: late * MOBILITY(t)):
        assert Equations(leaving(rate), [1]).compiled() is not None


def test_a_series_by_date_holds_each_value_through_its_gaps():
    assert left(leaving(lambda t, late: late * MOBILITY(t))) == pytest.approx(np.exp(-0.5 * 1.5), rel=1e-6)
    assert left(leaving(MOBILITY, start_date="2020-03-02")) == pytest.approx(np.exp(-1.4), rel=1e-6)
    read = em.read_cases(DAILY.dropna().rename("visits").rename_axis("date").reset_index(), columns="visits")
    assert em.Piecewise(read["visits"], start_date="2020-03-03")([0, 1]).tolist() == [0.1, 0.3]


def test_dates_count_from_the_models_start():
    closing = [em.At("2020-03-03", em.SetParameters(late=0.2))]
    model = leaving(
        em.Piecewise({0: 0.1, "2020-03-02": "late"}), start_date=DAILY.to_frame(), interventions=closing
    )
    for each in (model, model.replicate(2), pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert left(each) == pytest.approx(np.exp(-(0.1 + 0.5 + 4 * 0.2)), rel=1e-6)
    assert "Piecewise({0: 0.1, '2020-03-02': 'late'})" in model.describe()
    assert "At('2020-03-03'" in model.describe()


def test_every_takes_dates():
    times = []
    every = em.Every(
        7, lambda model: times.append(model.t), start="2020-03-03", end=pd.Timestamp("2020-03-17")
    )
    leaving(0.1, 5, start_date="2020-03-01", interventions=[every]).run(40)
    assert times == [2, 9, 16]


@given(st.dictionaries(st.integers(1, 50), st.floats(0, 9)), st.floats(0, 60))
def test_the_last_breakpoint_that_was_reached_holds(steps, t):
    steps = {**steps, 0: 1.0}
    expected = steps[max(each for each in steps if each <= t)]
    assert em.Piecewise(steps)(t) == em.Piecewise({**steps, 0: "first"})(t, first=1.0) == expected


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: em.Piecewise([1, 2]), "give breakpoints and heights"),
        (lambda: em.Piecewise({5: 1}), "begins after time 0"),
        (lambda: em.Piecewise({0: 1, 9: 2, "x": 3, 5: 4}), "out of order"),
        (lambda: em.Piecewise({0: "a b"}), "a parameter's name"),
        (lambda: em.Piecewise({0: 1, "23/03/2020": 2}), "give a date such as"),
        (lambda: STEPS(3), "needs its parameters"),
        (lambda: leaving(em.Piecewise({0: "erly"})), "Did you mean 'early'"),
        (lambda: leaving(em.Piecewise({0: 1, "2020-03-23": 2})), "start_date=data"),
        (lambda: leaving(lambda t: MOBILITY(t), start_date="2020-03-02"), "counts time from 2020-03-01"),
        (lambda: leaving(1, interventions=[em.At("2020-03-23", print)]), "start_date=data"),
        (
            lambda: leaving(1, start_date="2021-01-01", interventions=[em.At("2020-03-23", print)]),
            "in the past",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(em.EpimesaError, match=message):
        make()
