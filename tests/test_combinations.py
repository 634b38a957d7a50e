import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from tests import combinations
from tests.harness import SMALLEST_P_VALUE, assert_share


@pytest.mark.slow
@pytest.mark.parametrize("world", combinations.WORLDS)
@pytest.mark.parametrize("scheduler", combinations.SCHEDULERS.values(), ids=repr)
def test_every_combination_is_right_or_refused(world, scheduler):
    if world in ("`Torus`", "A `World` of your own") and not isinstance(scheduler, em.FixedStep):
        with pytest.raises(em.UnsupportedError, match="FixedStep"):
            combinations.build(world, scheduler, [])
        return
    for extras in combinations.MIXES.values():
        model, probability = combinations.build(world, scheduler, extras)
        assert_share(np.arange(combinations.SUSCEPTIBLE) < model.run(1).final_size, probability)
    if world in ("`ContactNetwork`", "`TimedContacts`", "`Layers`"):
        with pytest.raises(em.UnsupportedError, match="Cities"):
            combinations.build_growing(world, scheduler)
    else:
        model, mean = combinations.build_growing(world, scheduler)
        assert (
            SMALLEST_P_VALUE
            < stats.poisson(mean).cdf(model.run(1).counts["R"].iloc[-1])
            < 1 - SMALLEST_P_VALUE
        )


@pytest.mark.slow
def test_the_manuals_table_is_up_to_date():
    page = Path(__file__).parents[1] / "docs" / "reference" / "what-runs-where.md"
    assert page.read_text(encoding="utf-8").strip() == combinations.page()


SMALL_WORLDS = {
    "cities": lambda: (
        em.Cities(nx.cycle_graph(5), 40, travel=em.DirectedFlight(1, lambda t: 4 * t)),
        {"I": {0: 10}},
    ),
    "network": lambda: (em.ContactNetwork(nx.barabasi_albert_graph(200, 2, seed=1)), {"I": 10}),
    "torus": lambda: (em.Torus(0.05, em.RandomWalk(0.1)), {"S": 190, "I": 10}),
}


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    ("world", "scheduler"),
    [(world, em.FixedStep(0.25)) for world in SMALL_WORLDS]
    + [(world, each) for world in ("cities", "network") for each in (em.Gillespie(), em.NextReaction())],
    ids=str,
)
def test_a_seed_fixes_the_trajectory_in_every_world(world, scheduler, timed):
    recovery = em.Transition("I", "R", **({"after": em.Gamma(1, 2)} if timed else {"rate": 1}))
    disease = em.Disease(em.Infection("S", "I", "I", 2), recovery, em.Transition("R", "S", 0.3))

    def build(rng=1, **options):
        place, initial = SMALL_WORLDS[world]()
        return em.EpidemicModel(disease, initial, world=place, scheduler=scheduler, rng=rng, **options)

    plain, watched = build(), build(report_every=0.1)
    expected = plain.run(6).counts
    watched.run(2.33)
    assert len(watched.agents) == 200
    watched = pickle.loads(pickle.dumps(watched))
    while watched.t < 6:
        watched.step()
        assert (watched.population["state"] == "I").sum() == watched.counts["I"]
    assert watched.result.counts.loc[expected.index].equals(expected)
    pd.testing.assert_frame_equal(watched.population.to_frame(), plain.population.to_frame())
    runs = em.ensemble(plain, 4, 6, rng=1, workers=1)
    assert build(runs.seeds[3]).run(6).counts.equals(runs[3].counts)
