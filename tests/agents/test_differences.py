"""Per-person susceptibility and infectiousness, and who infected whom."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import epimesa as em
from tests.harness import (
    assert_follows,
    assert_mean,
    assert_share,
    both_kinds,
    exact_and_fine,
    last_counts,
    runs_of,
)


@pytest.mark.parametrize(
    "scheduler", [em.DirectMethod(), em.NextReaction(), em.Gillespie(), em.FixedStep(0.01)], ids=repr
)
def test_two_susceptibility_classes_match_their_final_size_equation(scheduler):
    size, cases, classes = 4000, 200, np.array([0.3, 1.7])
    people = pd.DataFrame(
        {"state": ["I"] * cases + ["S"] * size, "susceptibility": np.resize(classes, size + cases)}
    )
    model = em.EpidemicModel(em.SIR(2.5, 1), population=people, scheduler=scheduler)

    def attack_rates(infected):
        return -np.expm1(-2.5 * classes * (infected + cases) / (size + cases))

    infected = optimize.brentq(lambda n: size * attack_rates(n).mean() - n, 1, size)
    found = []
    for seed in range(12):
        twin = model.replicate(seed)
        twin.run(40)
        end = twin.population.to_frame().iloc[cases:]
        found.append((end["state"] == "R").groupby(end["susceptibility"]).mean())
    for sample, expected in zip(np.transpose(found), attack_rates(infected), strict=True):
        assert_mean(sample, expected)


@exact_and_fine
def test_susceptibility_and_infectiousness_multiply(scheduler):
    people = pd.DataFrame({"state": list("SIII"), "susceptibility": 0.5, "infectiousness": [9, 0, 1, 3]})
    disease = em.Disease(em.Infection("S", "E", "I", 2), states="SEI")
    model = em.EpidemicModel(disease, population=people, scheduler=scheduler)
    assert_share(last_counts(runs_of(model, 2500, 1))["S"] == 1, math.exp(-2 * 0.5 * 4 / 4))


@exact_and_fine
def test_weights_written_in_mid_run_count_from_then(scheduler):
    disease = em.Disease(em.Infection("S", "E", "I", 1), states="SEI")
    model = em.EpidemicModel(
        disease, {"S": 10_000, "I": 1}, world=em.WellMixed("density"), scheduler=scheduler, rng=1
    )
    model.run(0.5)
    spared = model.population["state"] == "S"
    protected = spared & (np.arange(10_001) % 2 == 0)
    model.population["susceptibility"][protected] = 0
    model.agents.select(lambda person: person.state == "I").set("infectiousness", 3)
    model.run(1)
    states = model.population["state"]
    assert (states[protected] == "S").all()
    assert_share(states[spared & ~protected] == "S", math.exp(-1.5))


@both_kinds
def test_infectors_are_blamed_in_proportion_to_their_infectiousness(scheduler):
    people = pd.DataFrame({"state": ["I", "I", "A"] + ["S"] * 6000, "infectiousness": [1, 3, 8] + [1] * 6000})
    disease = em.Disease(em.Infection("S", "E", {"I": 1, "A": 0.5}, 1000), states="SEIA")
    model = em.EpidemicModel(disease, population=people, scheduler=scheduler, log_transmissions=True, rng=1)
    infectors = model.run(3).transmissions.table["infector"].dropna()
    for person, share in {1: 1 / 8, 2: 3 / 8, 3: 4 / 8}.items():
        assert_share(infectors == person, share)


def test_the_tree_of_an_outbreak_in_a_large_population():
    disease = em.Disease(em.Infection("S", "I", "I", 0.4), em.Transition("I", "R", after=em.Fixed(2)))
    result = em.EpidemicModel(disease, {"S": 2_000_000, "I": 1000}, log_transmissions=True, rng=1).run(300)
    cases = result.transmissions
    assert len(cases.table) == result.final_size + 1000 and cases.table["finished"].all()
    assert nx.is_branching(cases.tree()) and cases.tree().number_of_edges() == result.final_size
    assert_mean(cases.offspring()[:1000], 0.8)
    assert_follows(cases.generation_intervals(), stats.uniform(0, 2).cdf)
    cohorts = cases.reproduction_number(every=2)
    assert (cohorts["R"] * cohorts["cases"]).sum() == pytest.approx(result.final_size)


@both_kinds
def test_reinfections_are_cases_of_their_own_and_logging_changes_nothing(scheduler):
    def run(log):
        return em.EpidemicModel(
            em.SIS(3, 1), {"S": 45, "I": 5}, scheduler=scheduler, log_transmissions=log, rng=1
        ).run(10)

    table = run(True).transmissions.table
    assert len(table) > 2 * table["infectee"].nunique()
    assert (~table["finished"]).sum() == run(True).counts["I"].iloc[-1]
    children = table.dropna()
    assert (table["time"][children["parent"]].to_numpy() < children["time"]).all()
    assert run(True).counts.equals(run(False).counts)
