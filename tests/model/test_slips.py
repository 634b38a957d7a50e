import warnings

import numpy as np
import pandas as pd
import pytest

import epimesa as em


def flu(**options):
    return em.EpidemicModel(em.SIR(0.5, 0.2), {"S": 95, "I": 5}, rng=1, **options)


def _set_on_model():
    model = flu()
    model.beta = 0
    model.run(1)


def _set_on_person():
    model = flu()
    model.agents[0].susceptibilty = 0
    model.run(1)


def _change_after_a_run():
    model = flu()
    model.run(1)
    model.params["beta"] = 0
    em.r0(model)


class Patient(em.Person):
    room = em.Feature(int)

    def step(self):
        self.Room = 2


def _birth_and_death():
    reactions = em.Reactions(em.Reaction({"X": 1}, {"X": 2}, 1), em.Reaction({"X": 1}, {}, 1))
    return em.EpidemicModel(reactions, {"X": 5}, rng=1)


class Counter:
    left = 100

    def __call__(self, model):
        Counter.left -= min(Counter.left, 1)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: flu(params={"Beta": 0}), "Did you mean 'beta'"),
        (lambda: flu(world=em.Layers(town=em.WellMixed()), params={"twon": 0}), "Did you mean 'town'"),
        (lambda: flu(population=pd.DataFrame({"Susceptibility": np.ones(100)})), "'susceptibility'"),
        (lambda: flu(agent_type=type("Own", (em.Person,), {"on_transtion": print})), "'on_transition'"),
        (_set_on_model, r"model.params\['beta'\] = 0"),
        (_set_on_person, "'susceptibility'"),
        (lambda: flu(agent_type=Patient).run(1), "Did you mean 'room'"),
        (lambda: flu().population["state"] == "i", "Did you mean 'I'"),
        (lambda: flu().population.isolate(3, where=lambda state: state != "i"), "Did you mean 'I'"),
        (lambda: _birth_and_death().run(1).final_size, r"Cumulative\('X'\)"),
        (lambda: em.ensemble(_birth_and_death(), 2, 1).final_sizes, r"Cumulative\('X'\)"),
        (_change_after_a_run, "later change of beta"),
        (
            lambda: flu(
                population=em.synthetic_population(100, rng=1), demography=em.Demography(em.Fixed(29_000))
            ),
            "years",
        ),
        (lambda: flu(interventions=[em.Every(1, Counter())]).replicate(), "all runs share"),
    ],
)
def test_a_slip_is_warned_of(slip, message):
    with pytest.warns(UserWarning, match=message):
        slip()


def test_names_of_ones_own_are_not():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = flu(
            params={"beta2": 1, "zeta": 1, "gamma_h": 1}, interventions=[em.At(1, em.SetParameters(beta=0))]
        )
        model.beta = 0.5
        model.run(2), model.run(3), em.r0(model)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: flu(interventions=[em.At(1, lambda model: em.Vaccinate(1))]).run(2), "did nothing"),
        (lambda: em.At(1, em.TestAndTrace), "give an object"),
        (
            lambda: flu(agent_type=type("Own", (em.Person,), {"step_all": lambda self, a, b: 0})),
            "classmethod",
        ),
        (
            lambda: em.TimedContacts(pd.DataFrame({"t": [1], "i": 1, "j": 2, "duration": 5}), 1),
            "several rows",
        ),
    ],
)
def test_a_slip_is_refused(slip, message):
    with pytest.raises(em.EpimesaError, match=message):
        slip()


def test_a_stock_is_each_runs_own_whatever_its_methods_call_it():
    class Stock:
        def __init__(this):
            this.left = 30

        def __call__(this, model):
            this.left -= model.move("S", "R", min(this.left, 20))

    stock = Stock()
    model = em.EpidemicModel(em.SIR(0, 0), {"S": 99}, interventions=[em.Every(1, lambda model: stock(model))])
    runs = em.ensemble(model, 3, 5, rng=1, workers=1, progress=False)
    assert runs.counts["R"].xs(5, level="time").tolist() == [30, 30, 30]


def test_a_blank_name_is_no_cluster():
    people = pd.DataFrame({"state": ["I", "S"], "home": ["", ""]})
    assert em.EpidemicModel(em.SI(99), population=people, world=em.Clusters("home")).run(1).final_size == 0


def test_every_without_a_start_begins_an_interval_after_it_is_added():
    model = em.EpidemicModel(em.SIR(0, 0), {"S": 10})
    model.run(30)
    model.intervene(em.Every(2, em.Vaccinate(number=1)))
    assert model.run(34).counts["R"].tolist()[30:] == [0, 0, 1, 1, 2]
