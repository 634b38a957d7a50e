import copy
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import epimesa as em

ROWS = np.arange(300)
PEOPLE = pd.DataFrame(
    {
        "school": ROWS % 3,
        "side": np.where(ROWS < 100, "=north", "south"),
        "old": ROWS % 5 == 0,
        "income": ROWS / 2,
    }
)
RECORD = {
    "old": "old",
    "income": "income",
    "ill": lambda model: model.counts["I"],
    "so far": lambda model: model.result.final_size,
    "cases": em.CountBy("school", among="ever infected"),
    "ill by side": em.CountBy("side", among="I"),
    "old by state": em.CountBy("state", among=lambda old: old),
}


def build(record=RECORD, kind=em.EpidemicModel, **options):
    options = {"population": PEOPLE, "rng": 1, **options}
    return kind(em.SIR(beta=0.8, gamma=0.3), {"S": 290, "I": 10}, record=record, **options)


def test_each_kind_of_value_is_that_of_its_report():
    result = build(interventions=[em.At(4, em.Vaccinate(0.3)), em.At(6, em.MovePeople("I", "R", 5))]).run(15)
    found, counts = result.recorded, result.counts
    assert found.index.equals(counts.index)
    assert (found["old"] == 60).all() and (found["income"] == ROWS.sum() / 2).all()
    assert found["ill"].tolist() == counts["I"].tolist() == found["ill by side"].sum(axis=1).tolist()
    assert found["so far"].tolist() == result.incidence["I"].cumsum().tolist()
    assert list(found["cases"]) == [0, 1, 2]
    assert (found["cases"].sum(axis=1) == found["so far"] + 10).all()
    assert (found["old by state"].sum(axis=1) == 60).all()


def test_counts_by_a_feature_agree_with_the_people():
    model = build()
    last, people = model.run(8).recorded.iloc[-1], model.population.to_frame()
    assert last["cases"].to_dict() == people.query("state != 'S'").groupby("school").size().to_dict()
    assert last["ill by side"].to_dict() == people.query("state == 'I'")["side"].value_counts().to_dict()


class Stepping(em.EpidemicModel):
    def step(self):
        super().step()
        self.seen = [*vars(self).get("seen", []), self.t]
        self.move("S", "R", int(self.rng.integers(3)))


@pytest.mark.parametrize("kind", [em.EpidemicModel, Stepping])
@pytest.mark.parametrize("scheduler", [em.Gillespie(), em.FixedStep(0.4)], ids=repr)
@pytest.mark.parametrize("world", [em.WellMixed(), em.Clusters("school", "frequency")], ids=repr)
@pytest.mark.parametrize(("report_every", "step_every"), [(0.5, 3), (2, 0.7), (1 / 3, 1 / 12)])
def test_recording_changes_neither_the_run_nor_the_hooks(kind, scheduler, world, report_every, step_every):
    options = {"scheduler": scheduler, "world": world, "report_every": report_every, "step_every": step_every}
    options["interventions"] = [
        em.When(lambda I: I > 30, em.SetParameters(beta=0.5)),
        em.At(2, em.Vaccinate(0.1)),
    ]
    plain, recording = (build(record, kind, **options) for record in (None, RECORD))
    for model in (plain, recording):
        model.run(2.2)
        model.step()
    expected, found = plain.run(10), recording.run(10)
    pd.testing.assert_frame_equal(found.counts, expected.counts)
    assert found.recorded["ill"].tolist() == expected.counts["I"].tolist()
    assert (vars(recording).get("seen"), recording.steps) == (vars(plain).get("seen"), plain.steps)
    assert np.array_equal(recording.population["state"], plain.population["state"])


def test_a_stop_between_reports_has_its_row():
    model = build()
    assert model.result.recorded["ill"].tolist() == [10]
    stopped = model.run(30, stop=lambda I: I >= 40)
    assert stopped.recorded["ill"].iloc[-1] == 40 and stopped.recorded.index[-1] == stopped.stopped_at
    pd.testing.assert_frame_equal(model.run(12).recorded, build().run(12).recorded)


def test_a_run_goes_on_after_an_error_in_a_function():
    failures = [3]

    def ill(model):
        if model.t in failures:
            raise KeyError(failures.pop())
        return model.counts["I"]

    model = build({"ill": ill})
    with pytest.raises(KeyError):
        model.run(8)
    assert model.run(8).recorded["ill"].tolist() == build(None).run(8).counts["I"].tolist()


def test_ensembles_selections_and_futures():
    model = build()
    runs = em.ensemble(model, 4, 6, rng=1)
    assert runs.recorded["ill"].tolist() == runs.counts["I"].tolist()
    pd.testing.assert_frame_equal(runs.select([2]).recorded.loc[0], runs.replay(2).run(6).recorded)
    with ThreadPoolExecutor(2) as pool:
        pd.testing.assert_frame_equal(em.ensemble(model, 4, 6, rng=1, executor=pool).recorded, runs.recorded)
    past = model.run(3).recorded
    futures = em.ensemble(copy.deepcopy(model), 3, 6, start="now", rng=1).recorded
    pd.testing.assert_frame_equal(futures.loc[1].loc[:3], past)
    assert futures["ill"].xs(6, level="time").nunique() > 1


def test_a_model_on_counts_records_in_an_ensemble_and_a_sweep():
    model = build({"ill": lambda model: model.counts["I"]}, population=None, track_agents=False)
    runs = em.ensemble(model, 10, 5, rng=1)
    assert runs.recorded["ill"].tolist() == runs.counts["I"].tolist()
    table = em.sweep(model, {"beta": [0.2, 0.8]}, runs=2, until=5, rng=1, workers=1)
    assert table["last_ill"].tolist() == table["last_I"].tolist()


def move_somebody(model):
    model.population["school"][0] = 10 + model.rng.integers(1000)


def test_values_that_only_some_runs_meet_count_zero_and_are_saved(tmp_path):
    model = build(
        RECORD | {"all": em.CountBy("school"), "gap": lambda model: None},
        interventions=[em.At(2, move_somebody)],
    )
    runs = em.ensemble(model, 3, 4, rng=1)
    assert runs.recorded["all"].shape[1] == 6 and (runs.recorded["all"].sum(axis=1) == 300).all()
    loaded = em.load(runs.save(tmp_path / "runs.zip"))
    pd.testing.assert_frame_equal(loaded.recorded, runs.recorded)
    pd.testing.assert_frame_equal(loaded[1].recorded, runs[1].recorded)
    pd.testing.assert_frame_equal(em.load(runs[2].save(tmp_path / "run.zip")).recorded, runs[2].recorded)


def test_recorded_names_are_plotted():
    result = build().run(5)
    ax = result.plot(["ill", "cases"])
    lines = {line.get_label(): line.get_ydata().tolist() for line in ax.lines}
    assert lines["ill"] == result.counts["I"].tolist()
    assert lines["cases: 2"] == result.recorded["cases"][2].tolist()
    assert em.ensemble(build(), 2, 3, rng=1).plot("ill").lines
    with pytest.raises(em.EpimesaError, match="cases"):
        result.plot("case")
    plt.close("all")


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (["old"], "mapping"),
        ({"I": "old"}, "a state's"),
        ({"time": "old"}, "other than"),
        ({"x": 3}, "column's name"),
        ({"x": "incme"}, "income"),
        ({"x": "side"}, "CountBy"),
        ({"x": em.CountBy("school", among="X")}, "'X'"),
    ],
)
def test_mistakes_show_when_the_model_is_built(record, message):
    with pytest.raises(em.EpimesaError, match=message):
        build(record)


def test_what_cannot_be_given_is_refused():
    with pytest.raises(em.EpimesaError, match="one number"):
        build({"x": lambda model: model.counts}).run(1)
    with pytest.raises(em.EpimesaError, match="record="):
        _ = build(None).run(1).recorded
