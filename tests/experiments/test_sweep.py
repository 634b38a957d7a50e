import math
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import epimesa as em
from tests.experiments.models import GRID, Flu, size, small_sweep


def test_rows_come_in_grid_order_and_each_repeats_from_its_seed():
    table = small_sweep()
    assert list(table.columns) == ["beta", "people", "run", "seed", "size", "share", "major", "error"]
    expected = [[b, n, run] for b in GRID["beta"] for n in GRID["people"] for run in range(12)]
    assert table[["beta", "people", "run"]].to_numpy().tolist() == expected
    assert table["seed"].is_unique and table["error"].isna().all()
    assert [table[name].dtype.kind for name in ("size", "share", "major")] == ["i", "f", "b"]
    for row in table.itertuples():
        assert Flu(row.beta, row.people, rng=row.seed).run(8).final_size == row.size


def test_the_share_of_runs_without_a_second_case_is_the_known_one():
    table = small_sweep(parameters={"beta": [0.5, 2.0], "people": 1}, runs=4000, until=60)
    for beta, rows in table.groupby("beta"):
        escapes = (0.5 / (0.5 + beta / 3)) ** 2  # both cases recover before either infects the third person
        error = math.sqrt(escapes * (1 - escapes) / len(rows))
        assert abs((rows["size"] == 0).mean() - escapes) < 4 * error


def test_a_table_or_a_list_of_sets_gives_what_the_grid_does():
    sets = [{"beta": b, "people": n} for b in GRID["beta"] for n in GRID["people"]]
    for parameters in (sets, pd.DataFrame(sets), {"beta": np.array([0.5, 2]), "people": range(20, 41, 20)}):
        assert_frame_equal(small_sweep(parameters=parameters, runs=2), small_sweep(runs=2))


def test_a_name_that_is_no_keyword_sets_a_parameter_of_a_class_or_of_a_model():
    for model in (Flu, Flu()):
        table = small_sweep(model, {"gamma": [0.1, 3.0]})
        for row in table.itertuples():
            twin = Flu(rng=row.seed)
            twin.params["gamma"] = row.gamma
            assert twin.run(8).final_size == row.size


def test_the_default_measure_and_trajectories_agree_with_the_counts():
    table = small_sweep(measure=None, trajectories=True, stop=lambda I: I == 0, runs=2)
    for row in table.itertuples():
        counts = row.result.counts
        assert (row.peak, row.peak_time) == (counts["I"].max(), counts["I"].idxmax())
        assert row.last_S == counts["S"].iloc[-1] == row.people - row.final_size
    assert any(each.stopped_at for each in table["result"])


class Fragile(Flu):
    def __init__(self, beta=1.5, rng=None):
        if rng % 5 == 0:
            raise RuntimeError(f"unlucky,\n'{rng}'")
        super().__init__(beta, rng=rng)


def test_a_run_that_fails_is_recorded_and_the_others_go_on(tmp_path):
    def measure(result):
        return {"inverse": 1 / result.final_size}

    with pytest.warns(UserWarning, match=r"of 60 runs failed.*with seed \d+"):
        table = small_sweep(Fragile, {"beta": [-1, 0.5]}, runs=30, measure=measure, out=tmp_path)
    for row in table.itertuples():
        if row.seed % 5 == 0:
            assert row.error == f"RuntimeError: unlucky, '{row.seed}'"
        elif row.beta < 0:
            assert "negative" in row.error
        elif cases := Flu(0.5, rng=row.seed).run(8).final_size:
            assert pd.isna(row.error) and row.inverse == 1 / cases
        else:
            assert row.error.startswith("ZeroDivisionError") and math.isnan(row.inverse)
    assert_frame_equal(em.load(tmp_path), table, check_exact=True)


def _subclass(before=lambda rng: 1.5, after=lambda model: None):
    class Drawn(Flu):
        def __init__(self, rng=None):
            super().__init__(before(rng), rng=rng)
            after(self)

    return Drawn


def _is_rare(rng):
    try:
        return rng % 7 == 0
    except Exception:
        return False


class OwnRun(Flu):
    def run(self, until, stop=None):
        return super().run(until / 2, stop)


SEED_DEPENDENT = {
    "draws from rng": _subclass(lambda rng: np.random.default_rng(rng).uniform(0, 4)),
    "asks for the type": _subclass(lambda rng: 1.5 + 3 * (isinstance(rng, int) and rng % 7 == 0)),
    "catches errors": _subclass(lambda rng: 1.5 + 3 * _is_rare(rng)),
    "edits now and then": _subclass(after=lambda model: model.rng.random() < 0.1 and model.add("I", 9)),
    "uses Mesa's random": _subclass(after=lambda model: model.random.random() < 0.1 and model.add("I", 9)),
    "reads its seed": _subclass(after=lambda model: model.seed % 9 == 0 and model.params.update(gamma=9)),
    "always edits": _subclass(after=lambda model: model.move("S", "R", 15)),
    "intervenes": _subclass(after=lambda model: model.intervene(em.At(1, em.Vaccinate(0.5)))),
    "overrides run": OwnRun,
}


@pytest.mark.parametrize("model", SEED_DEPENDENT.values(), ids=SEED_DEPENDENT)
def test_no_shortcut_changes_a_run(model):
    runs = em.ensemble(model, 30, 8, rng=1)
    table = small_sweep(model, {}, runs=30, trajectories=True)
    assert table["seed"].tolist() == runs.seeds.tolist()
    for seed, ours, swept in zip(table["seed"], runs, table["result"], strict=True):
        alone = model(rng=seed).run(8).counts.to_numpy()
        assert np.array_equal(ours.counts, alone) and np.array_equal(swept.counts, alone)


def test_replicates_of_a_model_repeat_what_its_constructor_does_by_chance():
    model = SEED_DEPENDENT["edits now and then"](rng=1)
    assert model.counts["I"] == 2
    assert set(em.ensemble(model, 60, 0, rng=1).counts["I"]) == {2, 11}


@pytest.mark.parametrize("draw", [random.random, np.random.random, lambda: np.random.default_rng().random()])
def test_a_constructor_with_randomness_of_its_own_is_called_for_every_run(draw):
    drawn = []
    em.ensemble(_subclass(lambda rng: drawn.append(draw()) or drawn[-1]), 20, 1, rng=1)
    assert len(drawn) >= 20


class Line(em.EpidemicModel):
    def __init__(self, scheduler=None, rng=None):
        world = em.Cities(nx.path_graph(4), 30, travel=em.Diffusion(0.5))
        super().__init__(em.SIR(3, 1), initial={"I": {0: 3}}, world=world, scheduler=scheduler, rng=rng)


class Slower(Flu):
    def __init__(self, rng=None):
        super().__init__(rng=rng)
        self.params["gamma"] = 0.2


@pytest.mark.parametrize("model", [Flu, Line, Slower])
def test_plain_classes_are_built_a_few_times_and_give_the_same_rows(model, monkeypatch):
    builds, original = [], em.EpidemicModel.intervene
    monkeypatch.setattr(em.EpidemicModel, "intervene", lambda *given: builds.append(original(*given)))
    runs = em.ensemble(model, 200, 3, rng=1)
    assert len(builds) == 2
    table = small_sweep(model, {}, runs=200, until=3, trajectories=True)
    assert len(builds) < 60
    for k in (0, 1, 7, 199):
        alone = model(rng=runs.seeds[k]).run(3)
        for ours in (runs[k], table["result"][k]):
            assert_frame_equal(ours.incidence, alone.incidence)
            assert np.array_equal(ours._first_infected, alone._first_infected)


class Forgetful(em.EpidemicModel):
    def __init__(self, beta=1, rng=None):
        super().__init__(em.SIR(beta, 1), initial={"S": 9, "I": 1})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"betta": [1]}}, "Unknown setting 'betta' of Flu. Did you mean 'beta'"),
        ({"parameters": {"beta": []}}, "no values for beta"),
        ({"parameters": {"beta": {1, 2}}}, "no order"),
        ({"parameters": {"rng": [1, 2]}}, "runs="),
        ({"parameters": [{"beta": 1}, {"people": 2}]}, "same names"),
        ({"parameters": "beta"}, "give a grid"),
        ({"parameters": {"beta": range(10**4), "people": range(10**4)}, "runs": 10**4}, "memory"),
        ({"model": "Flu"}, "Expected an EpidemicModel"),
        ({"model": lambda beta, people, rng: 3}, "Expected an EpidemicModel"),
        ({"model": lambda beta, people: Flu()}, "rng=None"),
        ({"model": Forgetful, "parameters": {}}, "rng=None"),
        ({"model": lambda beta, people, other, rng: Flu()}, "other"),
        ({"runs": 0}, "runs is 0"),
        ({"until": None}, "until=100"),
        ({"workers": 0}, "workers is 0"),
        ({"executor": "dask"}, "executor is 'dask'"),
        ({"measure": "peak"}, "measure is 'peak'"),
        ({"measure": lambda result: 3}, "dict of numbers"),
        ({"measure": lambda result: {"beta": 3}}, "rename"),
        ({"measure": lambda result: {"I": result.counts["I"]}}, "Series"),
    ],
)
def test_a_call_that_cannot_work_is_refused_and_claims_no_folder(changes, message, tmp_path):
    with pytest.raises(em.EpimesaError, match=message):
        small_sweep(out=tmp_path, **changes)
    assert len(small_sweep(out=tmp_path, runs=1, measure=size)) == 4


def test_results_share_no_column_index():
    runs = em.ensemble(Flu, 2, 1, rng=1)
    runs[0].counts.columns.name = "state"
    assert runs[1].counts.columns.name is None
