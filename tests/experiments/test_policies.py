from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import epimesa as em
from epimesa.plotting.style import new_figure

CLOSE = [em.At(4, em.SetParameters(beta=0.2))]
POLICIES = {"nothing": [], "close": CLOSE, "idle": [em.At(2.5, lambda model: None)]}


def flu(rng=None, **options):
    return em.EpidemicModel(em.SIR(1.2, 0.4), {"S": 195, "I": 5}, rng=rng, **options)


@pytest.fixture(scope="module")
def study():
    return em.compare_policies(flu(), POLICIES, 40, 20, rng=1)


def test_each_policy_is_the_ensemble_with_its_interventions(study):
    assert_frame_equal(study["nothing"].counts, em.ensemble(flu(), 40, 20, rng=1).counts)
    assert_frame_equal(study["close"].counts, em.ensemble(flu(interventions=CLOSE), 40, 20, rng=1).counts)
    assert_frame_equal(study["close"].replay(3).run(20).counts, study["close"][3].counts)


@pytest.mark.parametrize("scheduler", [em.Gillespie(), em.NextReaction(), em.FixedStep(0.25)], ids=repr)
def test_paired_runs_agree_until_a_policy_acts(scheduler):
    study = em.compare_policies(flu(scheduler=scheduler), POLICIES, 10, 10, rng=1)
    assert_frame_equal(*(study[name].counts.query("time <= 4") for name in ("nothing", "close")))
    assert not study.averted("idle").any() and study.averted("close").mean() > 0


def test_what_is_averted_has_its_exact_law():
    """Each of 100 falls ill at the rate 0.1. Stopping that at t = 5 spares each with chance e^-0.5 − e^-1."""
    model = em.EpidemicModel(em.Disease(em.Transition("A", "B", rate="k"), params={"k": 0.1}), {"A": 100})
    policies = {"nothing": [], "stop": em.At(5, em.SetParameters(k=0))}
    found = em.compare_policies(model, policies, 400, 10, measure="B", rng=1).summary().loc["stop"]
    chance = np.exp(-0.5) - np.exp(-1)
    error = np.sqrt(100 * chance * (1 - chance) / 400)
    assert found["averted"] == pytest.approx(100 * chance, abs=4 * error)
    assert found["standard_error"] == pytest.approx(
        error, rel=4 / np.sqrt(800)
    )  # unpaired runs give 1.6 times it
    assert found["chance_best"] == 1


def test_the_summary_follows_from_the_runs_and_ties_are_shared(study):
    sizes, table = study.outcomes(), study.summary(level=0.8)
    averted = study["nothing"].final_sizes - study["close"].final_sizes
    assert study.averted("close").tolist() == averted.tolist()
    assert study.averted("nothing", against="close").tolist() == (-averted).tolist()
    assert table.loc["close", ["averted_low", "averted_high"]].tolist() == pytest.approx(
        averted.quantile([0.1, 0.9]).tolist()
    )
    assert table.loc["close", "share_averted"] == pytest.approx(averted.mean() / sizes["nothing"].mean())
    assert table.loc["close", "chance_best"] == pytest.approx(
        (averted > 0).mean() + (averted == 0).mean() / 3
    )
    assert table["chance_best"].sum() == pytest.approx(1)
    assert study.select(averted > 50).averted("close").tolist() == averted[averted > 50].tolist()


def test_measures(study):
    peaks = study.outcomes(lambda result: result.counts["I"].max())
    assert_frame_equal(study.outcomes(em.Prevalence("I")), peaks)
    for measure in ("I", em.Incidence("I"), em.Cumulative("I")):
        assert_frame_equal(study.outcomes(measure), study.outcomes())
    with pytest.raises(em.EpimesaError, match="one finite number"):
        study.summary(lambda result: {"size": 1})


def test_a_model_in_mid_run_goes_on_from_its_present_and_is_left_alone():
    model = flu(rng=3)
    past = model.run(4).counts
    study = em.compare_policies(model, {"nothing": [], "close": CLOSE}, 5, 12, rng=1)
    assert all(result.counts.loc[:4].equals(past) for runs in study.runs.values() for result in runs)
    assert study["close"].final_sizes.nunique() > 1 and study.averted("close").mean() > 0
    assert (model.t, model.interventions, model.params["beta"]) == (4, (), 1.2)
    with pytest.raises(em.EpimesaError, match=r"'idle'.*start=\"initial\""):
        em.compare_policies(model, POLICIES, 5, 12)
    fresh = em.compare_policies(flu(), POLICIES, 5, 12, rng=1).outcomes()
    assert_frame_equal(em.compare_policies(model, POLICIES, 5, 12, start="initial", rng=1).outcomes(), fresh)
    model.run(12)
    assert_frame_equal(em.compare_policies(model, POLICIES, 5, 12, rng=1).outcomes(), fresh)


class Doses:
    def __init__(self):
        self.left = 30

    def __call__(self, model):
        self.left -= model.move("S", "R", min(10, self.left))


def test_each_run_has_its_own_actions_on_any_executor():
    doses = Doses()
    policies = {"nothing": [], "doses": [em.Every(1, doses)]}
    model = em.EpidemicModel(em.SIR(0, 0), {"S": 99, "I": 1})
    with ThreadPoolExecutor(2) as executor:
        study = em.compare_policies(model, policies, 6, 9, measure="R", executor=executor)
    assert study.averted("doses").tolist() == [-30] * 6 and doses.left == 30


def test_a_class_is_built_for_each_seed(study):
    assert_frame_equal(em.compare_policies(flu, POLICIES, 5, 20, rng=1).outcomes(), study.outcomes()[:5])


@pytest.mark.filterwarnings("ignore::epimesa.CalibrationWarning")
def test_each_pair_of_runs_takes_one_draw_of_a_posterior():
    data = pd.DataFrame({"y": [11, 22, 40]}, pd.date_range("2020-03-02", periods=3))
    options = {"observe": {"y": em.Prevalence("I")}, "noise": em.Poisson(), "balance": "S", "rng": 1}
    posterior = em.sample_posterior(flu(), data, priors={"beta": (0, 3), "I": (1, 30)}, draws=50, **options)
    policies = {"nothing": [], "close": [em.At("2020-03-06", em.SetParameters(beta=0))]}
    study = em.compare_policies(posterior, policies, 12, 10, rng=1)
    assert_frame_equal(*(each.counts.query("time <= 4") for each in study.runs.values()))
    betas = {study["close"].replay(run).params["beta"] for run in range(12)}
    assert len(betas) > 6 and betas <= set(posterior.draws["beta"])
    assert_frame_equal(study.outcomes("I"), study.outcomes())
    assert study["close"].incidence.query("time > 4")["I"].sum() == 0
    assert study.plot(ax=new_figure().add_subplot()).get_xlabel() == "date"


def test_plots(study):
    ax = study.plot(ax=new_figure().add_subplot())
    assert ax.get_lines()[1].get_ydata().tolist() == study["close"].mean()["I"].tolist()
    ax = study.plot_averted(ax=new_figure().add_subplot())
    assert ax.collections[-1].get_offsets()[:, 0].tolist() == study.summary()["averted"].tolist()


OUTSIDE = flu()


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        (em.Vaccinate(0.5), {}, "'x'.*no list"),
        ([em.Vaccinate(0.5)], {}, "'x'.*wrap an action"),
        ([em.At(1, em.SetParameters(bta=1))], {}, "'x'.*bta"),
        ([em.At(30, em.Vaccinate(0.5))], {}, "after the runs end"),
        ([em.At(1, lambda _: OUTSIDE.params.update(beta=0))], {}, "from outside"),
        ([], {"measure": "D"}, "Unknown state"),
        ([], {"start": "later"}, "start"),
        ([], {"until": None}, "how long"),
    ],
)
def test_refusals(policy, options, message):
    with pytest.raises(em.EpimesaError, match=message):
        em.compare_policies(OUTSIDE, {"nothing": [], "x": policy}, **{"until": 9, **options})


@pytest.mark.slow
def test_a_filtered_present_is_the_past_of_every_run():
    data = pd.DataFrame({"y": [11, 22, 40, 55]}, [1.0, 2, 3, 4])
    options = {"observe": {"y": em.Prevalence("I")}, "noise": em.Poisson(), "particles": 500, "rng": 1}
    filtered = em.particle_filter(flu(), data, **options)
    later = [em.At(6, em.SetParameters(beta=0))]
    study = em.compare_policies(filtered, {"nothing": [], "close": CLOSE, "later": later}, 30, 20, rng=1)
    assert_frame_equal(study["close"].counts, filtered.forecast(20, 30, interventions=CLOSE, rng=1).counts)
    assert_frame_equal(*(study[name].counts.query("time <= 6") for name in ("nothing", "later")))
    assert (study.averted("later") >= 0).all() and study.summary()["chance_best"].idxmax() == "close"
    with pytest.raises(em.EpimesaError, match=r"'idle'.*in the past"):
        em.compare_policies(filtered, POLICIES, 5, 20)


class Resident(em.Person):
    age = em.Feature(float, lambda rng, n: rng.uniform(0, 90, n))


@pytest.mark.parametrize("has_run", [False, True])
@pytest.mark.parametrize("as_function", [False, True])
def test_a_mask_in_a_policy_meets_the_people_it_was_made_for(has_run, as_function):
    record = {"young": em.CountBy("state", among=lambda age: age <= 65)}
    model = em.EpidemicModel(em.SIR(0, 0), {"S": 200}, agent_type=Resident, record=record, rng=1)
    if has_run:
        model.run(3)
    old = model.population["age"] > 65

    def vaccinate(model):
        model.population["state"][old] = "R"

    policies = {"nothing": [], "old": em.At(1, vaccinate if as_function else em.Vaccinate(1.0, where=old))}
    runs = em.compare_policies(model, policies, 4, 3, rng=1)["old"]
    assert runs.counts["R"].max() == old.sum() and not runs.recorded["young", "R"].any()


def test_a_policy_that_holds_people_from_outside_is_refused():
    model = flu()
    ring = list(model.agents)[:3]
    with pytest.raises(em.EpimesaError, match="holds agents from outside"):
        em.compare_policies(model, {"a": [], "b": em.At(1, lambda model: ring[0].isolate(3))}, 2, 3)


def test_a_recorded_name_is_a_measure_and_a_curve():
    policies = {"nothing": [], "test": em.Every(1, em.TestAndTrace(test={"I": 0.3}))}
    study = em.compare_policies(flu(), policies, 4, 6, measure="tests", rng=1)
    tests = study["test"].recorded["tests"]
    assert study.outcomes()["test"].tolist() == tests.xs(6.0, level="time").tolist()
    assert study.summary().loc["nothing", "mean"] == 0 < study.summary().loc["test", "mean"]
    curve = study.plot("tests", ax=new_figure().add_subplot()).get_lines()[-1]
    assert curve.get_ydata().tolist() == tests.groupby(level="time").mean().tolist()
    with pytest.raises(em.EpimesaError, match="Did you mean 'tests'"):
        study.summary("test")
