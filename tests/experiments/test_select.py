import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import epimesa as em
from epimesa.experiments.take_off import take_off


def sir(beta=2, infected=1, size=500):
    return em.EpidemicModel(em.SIR(beta, 1), {"S": size - infected, "I": infected})


@pytest.mark.parametrize("stop", [None, lambda I: I == 0])
def test_selected_runs_keep_their_rows_and_seeds(stop, tmp_path):
    runs = em.ensemble(sir(), 12, 9, rng=1, stop=stop)
    is_large = runs.final_sizes > 20
    numbers = np.flatnonzero(is_large)
    assert 0 < len(numbers) < 12
    for which in (is_large, is_large[::-1], is_large.tolist(), numbers, lambda each: each.final_size > 20):
        large = runs.select(which)
        assert large.seeds.tolist() == runs.seeds[numbers].tolist()
        assert large.incidence.to_numpy().tolist() == runs.incidence.loc[numbers].to_numpy().tolist()
    assert_frame_equal(large.replay(1).run(9, stop).counts, runs[numbers[1]].counts)
    assert_frame_equal(em.load(large.save(tmp_path / "large.zip")).counts, large.counts)


def test_refusals():
    runs = em.ensemble(sir(), 4, 2, rng=1)
    wrong = {
        "None of the 4": runs.final_sizes < 0,
        "indexed otherwise": runs.counts["I"] > 0,
        "Compare it": runs.final_sizes,
        "one for each": [True],
        "no run 4": [4],
        "or run numbers": [0.5],
    }
    for message, which in wrong.items():
        with pytest.raises(em.EpimesaError, match=message):
            runs.select(which)


def test_the_share_that_dies_out_is_that_of_the_branching_process():
    found = take_off(em.ensemble(sir(size=5000), 1000, 40, rng=1))
    assert found.share_died_out == pytest.approx(1 / 2, abs=4 * np.sqrt(0.25 / 1000))
    assert found.outbreaks.final_sizes.min() > 3000 > 10 * found.largest_died_out


@pytest.mark.parametrize(("beta", "infected"), [(0.8, 1), (0.8, 20), (1.05, 1), (2, 30)])
def test_runs_of_one_kind_are_not_split(beta, infected):
    assert take_off(em.ensemble(sir(beta, infected), 300, 60, rng=1)) is None


def test_selected_runs_keep_their_groups():
    world = em.Groups(pd.DataFrame({"size": [40, 60]}, ["young", "old"]), contacts=np.ones((2, 2)))
    runs = em.ensemble(em.EpidemicModel(em.SIR(1, 1), {"I": {"old": 5}}, world=world), 4, 5, rng=1)
    cases = em.Incidence("I", group="young")
    assert_frame_equal(runs.select([3, 1]).by_group.loc[1], runs[1].by_group)
    assert cases.of(runs.select([3, 1])).loc[0].tolist() == cases.of(runs[3]).tolist()
