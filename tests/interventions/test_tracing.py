import copy
import enum
import pickle

import numpy as np
import pandas as pd
import pytest

import epimesa as em


def homes(programme, *, size=600, cases=20, disease=None, start=1, interval=1, **options):
    options.setdefault("scheduler", em.FixedStep(1))
    return em.EpidemicModel(
        disease or em.SIR(beta=0.2, gamma=0.2),
        {"S": size - cases, "I": cases},
        population=pd.DataFrame({"household": np.arange(size) // 3, "office": np.arange(size) % 50}),
        world=em.Layers(home=em.Clusters("household"), work=em.Clusters("office", "frequency")),
        interventions=[em.Every(interval, programme, start=start)],
        **{"rng": 1, **options},
    )


STILL = em.SIR(beta=0, gamma=0)


def is_binomial(count, trials, chance):
    return abs(count - trials * chance) < 4 * np.sqrt(trials * chance * (1 - chance))


@pytest.mark.parametrize("scheduler", [em.FixedStep(1), em.Gillespie()], ids=repr)
def test_perfect_instant_isolation_transmits_nothing(scheduler):
    def infections(**options):
        programme = em.TestAndTrace({"I": 1}, isolation=3, **options)
        return homes(programme, start=0, scheduler=scheduler).run(40).final_size

    assert infections() == 0
    assert infections(keep="home") > 0
    assert infections(test_delay=2) > 0


def test_results_come_after_their_delay_and_need_no_later_round():
    programme = em.TestAndTrace({"I": 1}, test_delay=1, isolation=2)
    isolated = (
        homes(programme, disease=STILL, interval=7, record={"away": "isolated"}).run(5).recorded["away"]
    )
    assert isolated.tolist() == [0, 0, 20, 20, 0, 0]


def test_two_programmes_each_keep_their_own_rules():
    model = homes(em.TestAndTrace({"S": 0}, isolation=1), disease=STILL)
    model.intervene(em.At(1, em.TestAndTrace({"I": 1}, {"home": 1}, test_delay=1, isolation=5)))
    model.run(6)
    assert model.population["isolated"].sum() > 20
    assert model.run(8).recorded["days in isolation"].iloc[-1] % 5 == 0


def test_the_capacity_is_used_and_never_passed():
    model = homes(em.TestAndTrace({"S": 0.5, "I": 1}, capacity=7))
    assert (model.run(20).recorded["tests"].diff().dropna() == 7).all()


def test_chances_of_a_test_and_of_a_positive_one():
    programme = em.TestAndTrace({"S": 0.1, "I": 0.6}, sensitivity=0.5)
    last = homes(programme, size=30_000, cases=10_000, disease=STILL).run(1).recorded.iloc[-1]
    assert is_binomial(last["positive tests"], 10_000, 0.3)
    assert abs(last["tests"] - 8000) < 4 * np.sqrt(20_000 * 0.09 + 10_000 * 0.24)


def test_a_rare_test_is_for_its_state_alone():
    model = homes(em.TestAndTrace({"S": 0.01}), size=30_000, cases=10_000, disease=STILL)
    last = model.run(5).recorded.iloc[-1]
    assert is_binomial(last["tests"], 5 * 20_000, 0.01) and last["positive tests"] == 0


def test_the_chance_of_tracing_holds_in_each_layer():
    rows = np.arange(30_000)  # in threes: a case, their housemate and their colleague
    people = pd.DataFrame(
        {
            "state": np.where(rows % 3 == 0, "I", "S"),
            "household": np.where(rows % 3 == 2, -1, rows // 3),
            "office": np.where(rows % 3 == 1, -1, rows // 3),
        }
    )
    model = em.EpidemicModel(
        STILL,
        population=people,
        world=em.Layers(home=em.Clusters("household"), work=em.Clusters("office")),
        scheduler=em.FixedStep(1),
        interventions=[em.Every(1, em.TestAndTrace({"I": 1}, {"home": 0.8, "work": 0.3}))],
        rng=2,
    )
    traced = model.run(1).recorded["traced"].iloc[-1]
    cases, housemates, colleagues = np.reshape(np.asarray(model.population["isolated"]), (-1, 3)).sum(axis=0)
    assert cases == 10_000 and traced == housemates + colleagues
    assert is_binomial(housemates, 10_000, 0.8) and is_binomial(colleagues, 10_000, 0.3)


def test_delays_lengths_and_days_in_isolation():
    programme = em.TestAndTrace(
        {"I": 1}, {"home": 1}, test_delay=2, trace_delay=1, isolation=5, quarantine=2.5
    )
    found = homes(programme, cases=1, disease=STILL, record={"isolated": "isolated"}).run(9).recorded
    assert found["isolated"].tolist() == [0, 0, 0, 1, 3, 3, 3, 1, 0, 0]
    assert found["tests"].tolist() == [0, 1, 1, 1, 1, 1, 1, 1, 2, 2]
    assert found["days in isolation"].tolist() == [0, 0, 0, 0, 1, 4, 7, 9, 10, 10]


def test_days_in_isolation_are_the_sum_of_the_isolated():
    programme = em.TestAndTrace(
        {"I": 0.5}, {"home": 0.8, "work": 0.3}, trace_delay=1, quarantine=4, keep="home"
    )
    found = homes(programme, record={"isolated": "isolated"}).run(40).recorded
    assert found["days in isolation"].iloc[-1] == found["isolated"].iloc[:-1].sum() > 500


def test_every_run_owns_its_progress():
    programme = em.TestAndTrace({"I": 0.5}, {"home": 0.8}, test_delay=2, trace_delay=1)
    model, other = homes(programme), homes(programme)
    model.run(5)
    twins = [other, copy.deepcopy(model), pickle.loads(pickle.dumps(model)), model.replicate(1)]
    expected = model.run(20).recorded
    for twin in twins:
        pd.testing.assert_frame_equal(twin.run(20).recorded, expected)
    assert not model.replicate(2).run(20).recorded.equals(expected)


def test_a_result_does_not_pass_to_whoever_takes_the_row_of_the_dead():
    model = homes(
        em.TestAndTrace({"I": 1}, test_delay=2, isolation=50),
        cases=300,
        disease=STILL,
        demography=em.Demography(lifespan=em.Exponential(4)),
        scheduler=em.Gillespie(),
    )
    model.run(2.5)
    model.add("S", 50)
    found = model.run(3).recorded.iloc[-1]
    assert np.array_equal(model.population["isolated"], model.population["state"] == "I")
    assert 0 < found["positive tests"] == model.counts["I"] < found["tests"]


def test_states_may_be_members_of_an_enum():
    health = enum.Enum("Health", ["WELL", "ILL"])
    model = em.EpidemicModel(
        em.Disease(em.Infection(health.WELL, health.ILL, by=health.ILL, rate=0)),
        {health.WELL: 5, health.ILL: 4},
        interventions=[em.Every(1, em.TestAndTrace(dict.fromkeys(health, 1), positive=health.ILL))],
        record={"ill": em.CountBy("state", among=health.ILL)},
    )
    found = model.run(1).recorded
    assert (found["tests"][1], found["positive tests"][1], found["ill"].loc[1].tolist()) == (9, 4, [0, 4])


def test_totals_are_zero_before_it_is_added():
    model = em.EpidemicModel(STILL, {"S": 5, "I": 5}, rng=1)
    model.run(2)
    model.intervene(em.At(3, em.TestAndTrace({"I": 1})))
    assert model.run(4).recorded["tests"].tolist() == [0, 0, 0, 5, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": 0.3}, "for each state"),
        ({"test": {"I": 30}}, "chance of a test in I"),
        ({"test": {"X": 0.1}}, "'X'"),
        ({"test": {"I": 0}, "positive": "X"}, "'X'"),
        ({"test": {"I": 0}, "trace": {"hom": 1}}, "home"),
        ({"test": {"I": 0}, "keep": "hom"}, "home"),
    ],
)
def test_mistakes_show_by_the_first_round(options, message):
    with pytest.raises(em.EpimesaError, match=message):
        homes(em.TestAndTrace(**options)).run(1)
