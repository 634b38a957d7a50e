"""Every way from an uninfected state into an infected one is an infection, in the equations as in a run."""

import networkx as nx
import pytest

import epimesa as em
from tests.equations.builders import model_of
from tests.harness import assert_law, runs_of

IMPORTED = em.Transition("S", "I", 0.05)
SEEDED = [em.At(0, em.MovePeople("S", "I", 7)), em.At(2, em.MovePeople("S", "I", 5))]


def sir_with(*more, initial=None, **options):
    exits = (em.Infection("S", "I", by="I", rate=0.4), em.Transition("I", "R", 0.5), *more)
    return model_of(*exits, initial=initial or {"S": 95, "I": 5}, **options)


@pytest.mark.parametrize(
    ("route", "options"),
    [
        (IMPORTED, {}),
        (IMPORTED, {"interventions": SEEDED}),
        (IMPORTED, {"world": em.Groups({"a": 40, "b": 60}, [[1, 2], [0, 1]]), "interventions": SEEDED}),
        (IMPORTED, {"world": em.ContactNetwork(nx.cycle_graph(100)), "interventions": SEEDED}),
        (em.Transition("S", "I", after=em.Gamma(9, 2)), {"interventions": SEEDED}),
        (em.Transition("S", "I", after=em.Fixed(4)), {}),
    ],
)
def test_the_final_size_is_all_who_left_the_susceptible(route, options):
    model = sir_with(route, **options)
    for result in (em.mean_field(model, 6), model.run(6)):
        assert result.final_size == pytest.approx(95 - result.counts["S"].iloc[-1])


def test_the_map_counts_imported_cases():
    model = sir_with(IMPORTED, world=em.Torus(radius=0.05), scheduler=em.FixedStep(1))
    result = em.mean_field(model, 6, correspondence="map")
    assert result.final_size == pytest.approx(95 - result.counts["S"].iloc[-1])


def test_the_master_equation_counts_imported_cases():
    model = sir_with(IMPORTED, em.Transition("S", "R", 0.2), initial={"S": 6, "I": 1}, report_every=100)
    assert_law(
        runs_of(model, 2_000, 100).final_sizes.to_numpy(), em.master_equation(model).final_size().to_numpy()
    )
