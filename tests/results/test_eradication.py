import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import epimesa as em
from epimesa.plotting import style


def recovering(size, **options):
    """Everybody is infected and recovers at rate 1, so all are well by t with probability (1 − e^−t)^size."""
    return em.EpidemicModel(em.SIR(beta=0, gamma=1), {"I": size}, **options)


def test_the_curve_follows_the_exact_law_within_exact_intervals():
    found = em.ensemble(recovering(3), 4000, 5, rng=1).eradication(confidence=0.999)
    exact = (1 - np.exp(-found.curve.index)) ** 3
    assert ((found.curve["low"] <= exact) & (exact <= found.curve["high"])).all()
    row = found.by(2.5)
    interval = stats.binomtest(round(row.probability * 4000), 4000).proportion_ci(0.999)
    assert (row.low, row.high) == pytest.approx(interval)
    assert row.probability == found.curve["probability"][2]


def test_stopping_at_the_last_recovery_gives_the_same_curve_with_exact_times():
    whole, stopped = (
        em.ensemble(recovering(3), 30, 3, rng=1, stop=stop).eradication() for stop in (None, lambda I: I == 0)
    )
    assert (np.ceil(stopped.times) == whole.times).all()
    assert (stopped.times < whole.times).any()


def test_the_latent_count_as_infected_and_a_later_import_does_not_undo_eradication():
    latent = em.EpidemicModel(em.SEIR(0, 0, 1), {"E": 1})
    assert em.ensemble(latent, 5, 3, rng=1).eradication().by(3).probability == 0
    imported = recovering(0, interventions=[em.At(2, em.AddPeople({"I": 500}))])
    assert em.ensemble(imported, 5, 3, rng=1).eradication().by(3).probability == 1


def test_what_the_runs_cannot_tell_is_refused():
    with pytest.raises(em.EpimesaError, match="run them to 9"):
        em.ensemble(recovering(50), 5, 1, rng=1).eradication().by(9)
    with pytest.raises(em.UnsupportedError, match="fate is unknown"):
        em.ensemble(recovering(5), 5, 9, rng=1, stop=lambda R: R > 1).eradication()
    with pytest.raises(em.EpimesaError, match="confidence is 95"):
        em.ensemble(recovering(5), 5, 1, rng=1).eradication(95)


def test_curves_that_share_axes_differ_in_colour():
    ax = style.new_figure().add_subplot()
    for size in (1, 5):
        em.ensemble(recovering(size), 20, 3, rng=1).eradication().plot(ax=ax, label=f"N = {size}")
    assert len({line.get_color() for line in ax.lines}) == len(ax.get_legend().get_texts()) == 2


def test_the_largest_herd_matches_the_exact_answer():
    exact = math.log(0.5) / math.log1p(-math.exp(-3))  # 13.6
    found = em.largest_herd(recovering, 0.5, 3, sizes=(1, 100), runs=4000, confidence=0.999, rng=1)
    # One more animal lowers the probability by 0.026, which is 3.3 standard errors.
    assert abs(found.size - math.floor(exact)) <= 1
    assert found.low <= exact < found.high
    assert found.tried["probability"][found.size] >= 0.5 > found.tried["probability"][found.size + 1]


@pytest.mark.parametrize(
    ("model", "sizes", "message"),
    [
        (recovering, (100, 200), "smaller sizes"),
        (recovering, (1, 3), "larger sizes"),
        (recovering, 5, "smallest and the largest"),
        ("herd", (1, 3), "from size="),
    ],
)
def test_a_search_that_cannot_succeed_says_why(model, sizes, message):
    with pytest.raises(em.EpimesaError, match=message):
        em.largest_herd(model, 0.5, 3, sizes=sizes, runs=100, rng=1)


@given(st.integers(0, 50), st.integers(0, 50), st.floats(0, 10), st.floats(0, 10))
def test_the_one_step_chance_is_a_probability_that_falls_with_each_case(susceptible, infected, beta, gamma):
    one, more = (
        em.one_step_eradication(
            susceptible=susceptible, infected=n, size=101, beta=beta, gamma=gamma, mu=0.1, dt=0.1
        )
        for n in (infected, infected + 1)
    )
    assert 0 <= more <= one <= 1
