"""A copy goes on as the original would, and a branch keeps its past."""

import copy
import gc
import weakref

import networkx as nx
import numpy as np
import pytest
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid

import epimesa as em
from tests.harness import assert_mean
from tests.model.builders import DUPLICATES, flu

every_duplicate = pytest.mark.parametrize("duplicate", DUPLICATES.values(), ids=DUPLICATES)


@every_duplicate
def test_any_number_of_copies_go_on_as_the_original(duplicate):
    whole, resumed = flu(), flu()
    for until in (3, 3, 4.5):
        resumed.run(until)
        resumed = duplicate(duplicate(resumed))
    assert resumed.run(20).counts.equals(whole.run(20).counts)
    assert resumed.replicate(4).run(9).counts.equals(flu(rng=4).run(9).counts)


@every_duplicate
def test_a_copy_made_by_an_action_forgets_that_calls_stop(duplicate):
    kept = []
    actions = [em.At(3, lambda model: kept.append(duplicate(model))), em.At(3, em.Vaccinate(0.1))]
    flu(interventions=actions).run(20, stop=lambda I: I > 30)
    assert kept[0].run(20).counts.equals(flu(interventions=actions[1:]).run(20).counts)


def test_agents_who_hold_each_other_and_a_grid_are_copied():
    class Walker(CellAgent, em.Person):
        pass

    # This lends `cell` to Person, which must not hide Mesa's.
    assert em.EpidemicModel(em.SIR(1, 1), {"I": 1}, world=em.ContactNetwork(nx.path_graph(2))).agents[0].cell
    model = em.EpidemicModel(em.SIR(0.6, 0.2), {"S": 1995, "I": 5}, agent_type=Walker, rng=1)
    model.grid = OrthogonalMooreGrid((4, 4), random=model.random)
    people = list(model.agents)
    for person, friend in zip(people, people[1:] + people[:1], strict=True):
        person.friend, person.cell = friend, model.grid.all_cells.select_random_cell()
    twin, person = copy.deepcopy((model, people[5]))
    assert person.model is twin and person.friend is list(twin.agents)[6] and person in person.cell.agents
    assert person.cell is twin.grid[people[5].cell.coordinate]


@pytest.mark.parametrize(
    "world", [em.WellMixed(), em.ContactNetwork(nx.random_regular_graph(4, 200, seed=1))]
)
def test_reset_rng_gives_another_future_and_the_same_past(world):
    model = flu(world=world)
    past = model.run(3).counts
    branches = [copy.deepcopy(model) for _ in range(3)]
    for branch, seed in zip(branches, (7, 7, 8), strict=True):
        branch.reset_rng(seed)
    first, same, other = (branch.run(20).counts for branch in branches)
    assert first.equals(same) and not first.equals(other) and first.loc[:3].equals(past)
    assert branches[2].population.to_frame()["state"].value_counts().to_dict() == dict(branches[2].counts)


def test_branches_from_the_present_keep_the_past_and_the_drawn_lengths():
    disease = em.Disease(em.Transition("A", "B", rate=0.5), em.Transition("C", "D", after=em.Gamma(4, 2)))
    model = em.EpidemicModel(disease, {"A": 100, "C": 100}, rng=1)
    past = model.run(2).counts
    runs = em.ensemble(model, 200, 4, start="now", rng=1)
    ends = runs.counts.xs(4.0, level="time")
    assert runs[7].counts.loc[:2].equals(past) and model.t == 2
    assert_mean(ends["A"], model.counts["A"] * np.exp(-1))
    assert runs.replay(7).run(4).counts.equals(runs[7].counts)
    assert set(ends["C"]) == {model.run(4).counts["C"].iloc[-1]}
    with pytest.raises(em.EpimesaError, match="already 4"):
        em.ensemble(model, 2, 3, start="now")


def test_finished_models_with_spaces_are_freed():
    class Social(em.Person):
        def step(self):
            self.cell.get_neighborhood(radius=2)

    model = flu(agent_type=Social, world=em.ContactNetwork(nx.cycle_graph(200)))
    model.run(2)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
