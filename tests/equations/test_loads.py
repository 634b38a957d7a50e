"""Infectiousness that follows the time in a state."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import epimesa as em
from tests.equations.builders import assert_follows_runs, assert_within, model_of

START = {"S": 9_900, "I": 100}


def hump(time_in_state):
    return time_in_state * math.exp(-time_in_state / 2)


def window(time_in_state):
    return 1.0 if 0.7 < time_in_state < 2.9 else 0.0


def loaded(load, *exits, rate=0.9, initial=START, **options):
    return model_of(em.Infection("S", "I", by={"I": load}, rate=rate), *exits, initial=initial, **options)


EXITS = {
    "rate": ([em.Transition("I", "R", 0.2)], stats.expon(scale=5).sf),
    "fixed": ([em.Transition("I", "R", after=em.Fixed(2.5))], lambda a: 1.0 * (a < 2.5)),
    "both": (
        [em.Transition("I", "R", after=em.Gamma(4, 3)), em.Transition("I", "R", 0.1)],
        lambda a: stats.gamma.sf(a, 3, scale=4 / 3) * math.exp(-0.1 * a),
    ),
    "none": ([], lambda a: 1.0),
}


@pytest.mark.parametrize("load", [hump, window])
@pytest.mark.parametrize("case", EXITS)
def test_r0_is_the_integral_of_the_load_and_settles_the_final_size(load, case):
    exits, survival = EXITS[case]
    expected = 1.4 * integrate.quad(lambda a: load(a) * survival(a), 0, 90, points=[0.7, 2.5, 2.9, 20])[0]
    model = loaded(load, *exits, rate=1.4)
    assert em.r0(model) == pytest.approx(expected, rel=1e-7)
    size = optimize.brentq(lambda z: 9_900 * -math.expm1(-expected * (z + 100) / 10_000) - z, 1, 10_000)
    assert em.mean_field(model, 90).final_size == pytest.approx(size, rel=1e-5)


def test_a_load_that_rises_and_falls_equals_two_hidden_stages():
    """a·exp(−a/2) is twice the chance of being in the second of two steps of rate 1/2."""
    chain = model_of(
        em.Infection("S", "A", by={"B": 2}, rate=0.9),
        *(em.Transition(old, new, 0.5) for old, new in ("AB", "BC")),
        *(em.Transition(state, "R", 0.2) for state in "ABC"),
        initial={"S": 9_900, "A": 100},
    )
    expected = em.mean_field(chain, 40).counts[["S", "R"]].to_numpy()
    assert_within(em.mean_field(loaded(hump, *EXITS["rate"][0]), 40).counts[["S", "R"]], expected)


TABLE = pd.DataFrame({"size": [4_000, 6_000], "peak": [1.0, 3.0]}, index=["young", "old"])
CONTACTS = np.array([[1.5, 0.2], [0.6, 0.5]])


def by_peak(time_in_state, peak):
    return time_in_state / peak * math.exp(-time_in_state / peak)


@pytest.mark.parametrize("ageing", [0, 0.4])
def test_r0_reads_the_load_of_the_group_that_a_case_is_in(ageing):
    world = em.Groups(TABLE, CONTACTS, ageing={"young": 1 / ageing} if ageing else None)
    model = loaded(by_peak, em.Transition("I", "R", 0.2), initial={"I": 100}, world=world)

    def summed(peak, leaving):
        return 1 / peak / (1 / peak + leaving) ** 2

    shed = [[summed(1, 0.2 + ageing), 0], [summed(3, 0.2) - summed(3, 0.2 + ageing), summed(3, 0.2)]]
    sizes = TABLE["size"].to_numpy()
    assert em.r0(model) == pytest.approx(
        np.linalg.eigvals(0.9 * sizes[:, None] * CONTACTS / sizes @ shed).max()
    )


@pytest.mark.parametrize(
    ("load", "options"),
    [
        (
            window,
            {
                "interventions": [
                    em.At(2.2, em.MovePeople("I", "R", fraction=0.5)),
                    em.At(3.1, em.AddPeople({"I": 200})),
                ]
            },
        ),
        pytest.param(by_peak, {"world": em.Groups(TABLE, 2 * CONTACTS)}, marks=pytest.mark.slow),
        pytest.param(
            hump, {"world": em.Groups(TABLE, CONTACTS, ageing={"young": 3})}, marks=pytest.mark.slow
        ),
        pytest.param(hump, {"demography": em.Demography(em.Gamma(8, 2))}, marks=pytest.mark.slow),
        pytest.param(lambda t: 1 + math.sin(t), {}, marks=pytest.mark.slow),
    ],
)
def test_the_equations_follow_the_agents(load, options):
    model = loaded(
        load, em.Transition("I", "R", after=em.Fixed(3.3)), initial={"S": 9_700, "I": 300}, **options
    )
    assert_follows_runs(model, 8, runs=20, bias=2)


def test_loads_that_the_equations_cannot_follow_are_refused_by_name():
    recovery = em.Transition("I", "R", 0.2)
    changed = {"params": {"k": 1}, "interventions": [em.At(1, em.SetParameters(k=2))]}
    aged = {"world": em.Groups(TABLE, CONTACTS, ageing={"young": 3})}
    for model, message in [
        (loaded(lambda time_in_state, t: time_in_state * t, recovery), "and also t"),
        (loaded(lambda time_in_state, k: time_in_state * k, recovery, **changed), "and also k"),
        (loaded(by_peak, recovery, **aged), "people change group"),
    ]:
        with pytest.raises(em.UnsupportedError, match=message):
            em.mean_field(model, 5)
    with pytest.raises(em.UnsupportedError, match="time_in_state"):
        em.master_equation(loaded(hump, recovery, initial={"S": 5, "I": 1}))
    with pytest.raises(em.EpimesaError, match=r"time_in_state=3\b"):
        em.r0(loaded(lambda time_in_state: 3 - time_in_state, recovery))
    older = loaded(hump, recovery)
    older.population["time_in_state"] = 2.0
    with pytest.raises(em.UnsupportedError, match="set by hand"):
        em.mean_field(older, 5)
