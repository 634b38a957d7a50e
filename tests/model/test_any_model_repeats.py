"""Whatever a model is made of, a seed fixes its run."""

import pickle

import networkx as nx
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import epimesa as em

UNTIL = 4


class Varied(em.Person):
    susceptibility = em.Feature(float, stats.gamma(2, scale=0.5))
    infectiousness = em.Feature(float, stats.gamma(2, scale=0.5))


class Isolating(em.Person):
    def on_transition(self, source, target):
        self.infectiousness = 0.5 if target == "I" and self.random.random() < 0.5 else 1


RATES = {"constant": 2.0, "seasonal": lambda t: 2 + (t % 2), "cautious": lambda I, N: 2 - I / N}
STAGES = {
    "rate": {"rate": 1},
    "gamma": {"after": em.Gamma(1, 2)},
    "fixed": {"after": em.Fixed(1)},
    "scipy": {"after": stats.uniform(0.5, 1)},
}
DEMOGRAPHIES = {
    "none": None,
    "replaced": em.Demography(em.Weibull(5, 2)),
    "growing": em.Demography(em.Weibull(5, 2), birth_rate=0.5),
    "arrivals": em.Demography(arrival_rates={"S": 200}),
}
SCHEDULERS = [em.Gillespie(), em.DirectMethod(), em.NextReaction(), em.RejectionMethod(), em.FixedStep(0.25)]
PLANS = {
    "none": [],
    "campaign": [em.At(1.5, em.Vaccinate(0.3)), em.When(lambda R: R > 40, em.MovePeople("I", "R", 5))],
}


def world_of(name, size):
    if name == "cities":
        return em.Cities(nx.cycle_graph(4), size // 4, travel=em.DirectedFlight(1, 5)), {"I": {0: size // 10}}
    if name == "network":
        return em.ContactNetwork(nx.barabasi_albert_graph(size, 2, seed=1)), {"I": size // 10}
    world = em.Torus(size**-0.5, em.RandomWalk(0.1)) if name == "torus" else em.WellMixed()
    return world, {"S": size - size // 10, "I": size // 10}


@st.composite
def recipes(draw):
    world = draw(st.sampled_from(["mixed", "cities", "network", "torus"]))
    return {
        "world": world,
        "scheduler": draw(st.sampled_from(SCHEDULERS[-1:] if world == "torus" else SCHEDULERS)),
        "demography": draw(st.sampled_from(list(DEMOGRAPHIES)[: 2 if world == "network" else None])),
        "rate": draw(st.sampled_from(list(RATES))),
        "stage": draw(st.sampled_from(list(STAGES))),
        "person": draw(st.sampled_from([em.Person, Varied, Isolating])),
        "plan": draw(st.sampled_from(list(PLANS))),
        "size": 200,
    }


def check_repeats(world, scheduler, demography, rate, stage, person, plan, size):
    disease = em.Disease(em.Infection("S", "I", "I", RATES[rate]), em.Transition("I", "R", **STAGES[stage]))
    place, initial = world_of(world, size)
    parts = {"world": place, "scheduler": scheduler, "agent_type": person, "interventions": PLANS[plan]}

    def build(**options):
        return em.EpidemicModel(disease, initial, demography=DEMOGRAPHIES[demography], **parts, **options)

    runs = em.ensemble(build(), 3, UNTIL, rng=1, workers=1, progress=False)
    plain, watched = build(rng=runs.seeds[2]), build(rng=runs.seeds[2], report_every=0.5)
    pd.testing.assert_frame_equal(plain.run(UNTIL).counts, runs[2].counts)
    watched.run(1.7)
    assert len(watched.agents) == sum(watched.counts.values())
    watched = pickle.loads(pickle.dumps(watched))
    pd.testing.assert_frame_equal(watched.run(UNTIL).counts.iloc[::2], runs[2].counts)
    pd.testing.assert_frame_equal(watched.population.to_frame(), plain.population.to_frame())


GROWING = {"world": "mixed", "demography": "growing", "rate": "constant", "plan": "none"}


@given(recipes())
@example(GROWING | {"scheduler": SCHEDULERS[0], "stage": "rate", "person": Varied, "size": 200})
@example(GROWING | {"scheduler": SCHEDULERS[-1], "stage": "fixed", "person": em.Person, "size": 20_000})
@settings(max_examples=15)
def test_a_few_models(recipe):
    check_repeats(**recipe)


@pytest.mark.slow
@given(recipes())
@settings(max_examples=250)
def test_many_models(recipe):
    check_repeats(**recipe)
