import math
import re

import pandas as pd
import pytest

import epimesa as em
from epimesa.scenarios import SCENARIOS

SEASON = 365


def slopes(model, **values):
    """The printed equations, worked out."""
    found = re.findall(r"^d(\w+)/dt = (.*)$", model.describe(), re.MULTILINE)
    python = str.maketrans({"·": "*", "−": "-", "^": "**"})
    return {
        state: eval(text.translate(python), {"math": math, **model.params, **values}) for state, text in found
    }


def test_the_equations_of_a_disease_with_seasons_branches_and_demography():
    disease = em.Disease(
        em.Infection(
            "S", {"I": "p", "A": lambda p: 1 - p}, by={"I": 1, "A": 0.5}, rate=lambda b, t: b + t / SEASON
        ),
        em.Transition("I", "R", after=em.Exponential(4)),
        em.Transition("A", "R", rate=lambda b: b + 1),
        params={"b": 2, "p": 0.25},
    )
    demography = em.Demography(em.Exponential(50), arrival_rates={"I": 3})
    model = em.EpidemicModel(disease, {"S": 10}, demography=demography)
    infections = 3 * 60 * (10 + 0.5 * 20) / 100
    assert slopes(model, S=60, I=10, A=20, R=10, N=100, t=365) == pytest.approx(
        {
            "S": -infections + 100 / 50 - 60 / 50,
            "I": 0.25 * infections - 10 / 4 + 3 - 10 / 50,
            "A": 0.75 * infections - 3 * 20 - 20 / 50,
            "R": 10 / 4 + 3 * 20 - 10 / 50,
        }
    )


def test_the_equations_of_reactions():
    dimers = em.Reactions(
        em.Reaction({"P": 2}, {"P2": 1}, rate=0.001),
        em.Reaction({"P2": 1}, {"P": 2}, rate=0.01),
        em.Reaction({}, {"P": 1}, propensity=lambda P2: 1 + P2),
    )
    model = em.EpidemicModel(dimers, {"P": 100})
    assert slopes(model, P=100, P2=10) == pytest.approx({"P": -10 + 0.2 + 11, "P2": 5 - 0.1})


def test_lambdas_on_one_line_are_told_apart_and_one_without_source_is_named():
    first, second = lambda a: a + 1, lambda a: a + 2
    steps = [
        em.Transition(state, "Z", rate=f)
        for state, f in zip("ABC", (first, second, eval("lambda a: a")), strict=True)
    ]
    text = em.EpidemicModel(em.Disease(*steps, params={"a": 1}), {"A": 1}).describe()
    assert "dZ/dt = (a + 1)·A + (a + 2)·B + f(a)·C" in text


def test_people_hooks_interventions_and_changes_are_described():
    class Pupil(em.Person):
        house = em.Feature(["North", "South"])

        def step(self):
            pass

    rule = em.When(lambda I: I > 100, em.SetParameters(beta=0.5))
    model = em.EpidemicModel(em.SIR(2, 1), {"S": 9, "I": 1}, agent_type=Pupil, interventions=[rule], rng=1)
    model.run(2)
    model.params["gamma"] = 3
    for fact in (
        "house (North / South)",
        "Pupil.step",
        "I > 100",
        "S = 9, I = 1",
        "gamma = 1",
        "t = 2: gamma = 3",
    ):
        assert fact in model.describe()


@pytest.mark.parametrize(
    ("name", "settings", "fact"),
    [
        ("boarding-school", {}, "dI/dt = beta·S·I − gamma·I"),
        ("herd", {"experiment": 1}, "dS/dt = − beta·S·I/N + birth_rate·N − mu·S"),
        ("san-francisco", {"law": "weibull"}, "hazard of Weibull(mean=1/sigma, shape=shape)"),
        ("panic-chain", {"cities": 5, "rule": "diffusion"}, "φ = 1 + strength·here for S"),
        ("teleport", {"size": 200}, "Torus(radius=0.0022"),
        ("contact-network", {"size": 100}, "dS/dt = − beta·[S I]"),
    ],
)
def test_every_world_has_all_the_headings(name, settings, fact):
    text = SCENARIOS[name](**settings).describe()
    assert re.findall("^## (.*)", text, re.MULTILINE) == ["Overview", "Design concepts", "Details"]
    assert fact in text


def test_groups_are_described_with_their_matrices_columns_ageing_and_births():
    table = pd.DataFrame(
        {"size": [30, 70], "days": [2.5, 4], "susceptibility": [0.5, 1]}, index=["0-19", "20+"]
    )
    ages = em.Groups(table, {"home": [[1, 2], [1, 1]], "school": [[3, 0], [0, 0]]}, ageing=1)
    disease = em.Disease(
        em.Infection("S", "I", by="I", rate=2), em.Transition("I", "R", lambda days: 1 / days)
    )
    demography = em.Demography(birth_rate=0.1, arrival_rates={"R": lambda days: days})
    world = em.Layers(ages=ages, town=em.WellMixed())
    text = em.EpidemicModel(disease, {"I": 1}, world=world, demography=demography).describe()
    for line in [
        "dS/dt = − 2·S·exposure[I] + newborn[0.1·N] + ageing[S]",
        "dR/dt = (1/days)·I + days + ageing[R]",
        "exposure[X] = susceptibilityᵢ·(ages·home·Σⱼ C[home]ᵢⱼ·Xⱼ/Nⱼ + ages·school·Σⱼ C[school]ᵢⱼ·Xⱼ/Nⱼ + "
        "town·(Σⱼ Xⱼ)/(Σⱼ Nⱼ))",
        "Group 0-19: size 30, days = 2.5, susceptibility = 0.5.",
        "20 in 0-19",
    ]:
        assert line in text
    assert not re.search(r"\b(city|cities|road|travel)\b", text)


def test_clusters_timed_contacts_and_loads_are_described():
    contacts = em.TimedContacts(pd.DataFrame({"t": [1, 2], "i": [0, 2], "j": [1, 3]}), duration=1)
    world = em.Layers(home=em.Clusters("household", "frequency"), ward=contacts)
    load = {"I": lambda time_in_state: math.exp(-time_in_state)}
    disease = em.Disease(em.Infection("S", "I", by=load, rate=2))
    people = pd.DataFrame({"household": [0, 0, 1, 1]})
    text = em.EpidemicModel(disease, {"I": 1}, world=world, population=people).describe()
    for line in [
        "`home` times the infectious share of the others with the same `household`",
        "`ward` times the number of infectious people with whom they have a timed contact",
        "dI/dt = 2·[S load[I]]",
        "load[I] = ∫ math.exp(-time_in_state)·I(t, time_in_state) d(time_in_state)",
    ]:
        assert line in text
    crowd = em.EpidemicModel(disease, {"S": 3, "I": 1}).describe()
    assert "dI/dt = 2·S·load[I]/N" in crowd
    assert "people who are alike" not in crowd
