"""Worlds in which people have their own contacts: R* for households, and refusals for the rest."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import epimesa as em
from tests.equations.builders import model_of, sir

EQUATIONS = [lambda model: em.mean_field(model, 5), em.r0, em.master_equation]
PEOPLE = pd.DataFrame({"household": [0, 0, 0, 1, 1, -1]})


@pytest.mark.parametrize("solve", EQUATIONS)
@pytest.mark.parametrize(
    "world",
    [
        em.Clusters("household"),
        em.Layers(home=em.Clusters("household"), town=em.WellMixed()),
        em.Layers(friends=em.ContactNetwork(nx.path_graph(6))),
        em.TimedContacts(pd.DataFrame({"t": [1, 2, 3], "i": [0, 2, 4], "j": [1, 3, 5]}), duration=1),
    ],
    ids=repr,
)
def test_worlds_without_equations_are_refused(world, solve):
    people = PEOPLE if "Clusters" in repr(world) else None
    with pytest.raises(em.UnsupportedError, match=type(world).__name__):
        solve(sir(initial={"S": 5, "I": 1}, world=world, population=people))


@pytest.mark.parametrize("solve", EQUATIONS)
def test_isolation_and_edges_changed_by_hand_are_refused(solve):
    crowd = sir(initial={"S": 5, "I": 1})
    next(iter(crowd.agents)).isolate(3)
    network = sir(initial={"S": 5, "I": 1}, world=em.ContactNetwork(nx.path_graph(6)))
    network.space.remove_connection(network.space[0], network.space[1])
    for model, message in ((crowd, "isolated"), (network, "edges that were changed")):
        with pytest.raises(em.UnsupportedError, match=message):
            solve(model)
        model.run(1)
        with pytest.raises(em.UnsupportedError, match=message):
            solve(model)


@pytest.mark.parametrize("mixing", ["density", "frequency"])
@pytest.mark.parametrize("beta", [0.02, 0.3])
def test_r_star_is_the_outside_infections_of_a_households_outbreak(mixing, beta):
    sizes = [1, 1, 2, 3, 3, 16]
    people = pd.DataFrame({"household": np.repeat([-1, -1, 0, 1, 2, 3], sizes)})
    world = em.Layers(home=em.Clusters("household", mixing), town=em.WellMixed())
    model = sir(beta, 0.5, {"I": 1}, world=world, population=people, params={"home": 0.7, "town": 2})

    def cases(size):
        pairs = 0.7 * beta / (max(size - 1, 1) if mixing == "frequency" else 1)
        law = em.master_equation(
            sir(pairs, 0.5, {"S": size - 1, "I": 1}, world=em.WellMixed("density"))
        ).final_size()
        return 1 + law @ law.index

    expected = 2 * beta / 0.5 * np.average([cases(size) for size in sizes], weights=sizes)
    assert em.r0(model, households=True) == pytest.approx(expected, rel=1e-7)


def test_r_star_with_a_fixed_stage_is_reed_frosts():
    exits = [
        em.Infection("S", "E", by="I", rate=0.2),
        em.Transition("E", "I", 1),
        em.Transition("I", "R", after=em.Fixed(3)),
    ]
    options = {
        "world": em.Layers(home=em.Clusters("household"), town=em.WellMixed()),
        "population": pd.DataFrame({"household": np.arange(30) // 3}),
    }
    model, q = model_of(*exits, initial={"I": 1}, **options), np.exp(-0.6)
    cases = 3 - 2 * q**2 - 2 * q**2 * (1 - q)
    assert em.r0(model, households=True) == pytest.approx(0.6 * cases, rel=1e-7)
    for other, message in [
        (model_of(*exits, initial={"I": 1, "R": 3}, **options), "immune at the start"),
        (model_of(*exits, em.Transition("R", "S", 1), initial={"I": 1}, **options), "susceptible again"),
        (sir(), "one layer of Clusters"),
    ]:
        with pytest.raises(em.UnsupportedError, match=message):
            em.r0(other, households=True)
    with pytest.raises(em.UnsupportedError, match="households=True"):
        em.r0(model)
