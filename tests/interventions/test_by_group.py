"""Actions and observables that name groups or people."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em

AGES = pd.DataFrame({"size": [100, 200, 50], "risk": [0.0, 0.1, 0.5]}, index=["0-19", "20-64", "65+"])


def build(*interventions, beta=0.0, ageing=None, **options):
    world = em.Groups(AGES, np.ones((3, 3)), ageing=ageing)
    disease = em.SIR(beta=beta, gamma=beta / 2)
    return em.EpidemicModel(
        disease, {"I": {"20-64": 10}}, world=world, interventions=interventions, rng=1, **options
    )


def last(result, state):
    return result.by_group[state].unstack().iloc[-1].tolist()


def test_doses_go_down_the_groups_in_order():
    model = build(em.Every(1, em.Vaccinate(number=30, group=["65+", "20-64"]), start=1), track_agents=False)
    immune = model.run(9).by_group["R"].unstack()
    assert immune["65+"].tolist()[:4] == [0, 30, 50, 50]
    assert immune["20-64"].tolist() == [0, 0, 10, 40, 70, 100, 130, 160, 190, 190]
    assert not immune["0-19"].any()
    assert em.Incidence("R", group=["65+", "20-64"]).of(model.result).tolist() == [0, *[30] * 8, 0]


def test_groups_of_one_rank_share_the_doses():
    model = build(em.At(1, em.Vaccinate(number=195, group=["65+", ["0-19", "20-64"]])))
    young, _, old = (
        em.Prevalence("R", group=g).of(em.ensemble(model, 40, 1, rng=1))[:, 1.0] for g in AGES.index
    )
    assert (old == 50).all()
    assert young.mean() == pytest.approx(50, abs=4 * 4.1 / 40**0.5)  # hypergeometric


def test_a_condition_on_the_groups_columns_stays_on_counts():
    model = build(em.At(1, em.Vaccinate(0.5, where=lambda risk: 0 < risk <= 0.5)), track_agents=False)
    assert last(model.run(2), "R") == [0, 95, 25]


@pytest.mark.parametrize("form", ["function", "mask", "people"])
def test_where_chooses_people_in_every_replicate(form):
    class Adult(em.Person):
        years = em.Feature(int, stats.randint(0, 100))

    model = build(agent_type=Adult)
    old = model.population["years"] > 65
    where = {
        "function": lambda years: years > 65,
        "mask": old,
        "people": [a for a in model.agents if a.years > 65],
    }
    model.intervene(em.At(1, em.Vaccinate(number=40, group=["65+", "20-64"], where=where[form])))
    for each in (model.replicate(5), model):
        each.run(2)
        people = each.population.to_frame()
        assert (people.query("state == 'R'")["years"] > 65).sum() == each.counts["R"] == 40
        assert people.query("group == '65+' and years > 65")["state"].eq("R").all()


def test_people_are_added_moved_and_set_by_group():
    model = build(
        em.At(1, em.AddPeople({"R": 7}, group="65+")),
        em.At(2, em.MovePeople("S", "S", 20, group="0-19", to_group="65+")),
        em.At(3, em.SetCounts({"I": 4}, group="20-64")),
        em.At(3, em.SetCounts({"I": 2}, group="0-19")),
    )
    result = model.run(3)
    assert [last(result, state) for state in "SIR"] == [[80, 190, 70], [2, 4, 0], [0, 0, 7]]


def test_a_shielded_group_is_not_exposed_and_goes_on_ageing():
    result = build(em.At(0, em.Quarantine(group="0-19")), beta=1, ageing=1).run(20)
    assert em.Cumulative("I", group="0-19").of(result).iloc[-1] == 0
    assert result.final_size > 50
    assert result.by_group.loc[(20, "0-19")].sum() == pytest.approx(100 / np.e, abs=4 * 4.8)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda model: model.add("I", city="65+"), "write group="),
        (lambda model: model.move("S", "I", 1, to_group="65"), "Did you mean '65\\+'"),
        (lambda model: model.result.by_city, "by_group"),
        (lambda model: em.Prevalence("I", city="65+").of(model.result), "write group="),
        (lambda model: em.Quarantine(group="65+", openness=0.5)(model), "contacts="),
        (lambda model: em.Vaccinate(0.5, number=3), "not both"),
        (lambda model: em.Vaccinate(0.5, where="65+"), "True or False"),
    ],
)
def test_mistakes_name_the_fix(act, words):
    with pytest.raises(em.EpimesaError, match=words):
        act(build())
