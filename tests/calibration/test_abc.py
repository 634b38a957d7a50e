from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import epimesa as em
from epimesa.calibration.approximate.adjustment import adjusted
from epimesa.calibration.approximate.generations import Generations, Proposal, effective_size
from epimesa.plotting.style import new_figure
from tests.calibration.reference import sir

pytestmark = pytest.mark.filterwarnings("error::epimesa.CalibrationWarning")


def decay(size=40):
    """Each leaves A by time 1 with the chance p, so that a beta prior gives a beta posterior."""
    leaving = em.Transition("A", "B", rate=lambda p: -np.log(1 - p))
    return em.EpidemicModel(em.Disease(leaving, params={"p": 0.5}), {"A": size})


def left(result):
    return {"left": result._record.counts[-1, 0, 1]}


def abc(model=None, data=None, **options):
    usual = {"priors": {"p": stats.beta(2, 5)}, "summaries": left, "until": 1, "rng": 1, "workers": 1}
    return em.sample_posterior(model or decay(), data or {"left": 25}, method="abc", **usual | options)


def assert_law(posterior, name, mean, sd):
    draws, size = posterior.draws[name], posterior.diagnostics["ess_bulk"][name]
    assert draws.mean() == pytest.approx(mean, abs=4 * sd / np.sqrt(size))
    assert draws.std() == pytest.approx(sd, rel=4 / np.sqrt(2 * size))


@pytest.fixture(scope="module")
def posterior():
    return abc(draws=300)


def test_exact_matches_give_the_exact_posterior(posterior):
    law = stats.beta(2 + 25, 5 + 15)
    assert_law(posterior, "p", law.mean(), law.std())


def test_weights_undo_the_proposals_and_the_regression_closes_the_gap():
    """A standard normal prior and an observation of 2 with unit noise give N(1, 1/2). No run ever matches."""
    rng, generations = np.random.default_rng(1), Generations(np.array([2.0, 0]), 1)
    for proposal in (Proposal.prior(1), Proposal(np.array([[1.5], [2.5]]), np.array([[0.8]]))):
        scores = proposal.draw(40_000, rng)
        generations.add(proposal, scores, scores * [1, 0] + rng.standard_normal((len(scores), 2)))
    nearest = generations.nearest(20_000)
    size, scores = effective_size(nearest.weights), adjusted(nearest)[:, 0]
    assert nearest.weights @ nearest.scores[:, 0] < 0.9
    assert nearest.weights @ scores == pytest.approx(1, abs=4 * np.sqrt(1 / size))
    assert nearest.weights @ (scores - 1) ** 2 == pytest.approx(0.5, rel=4 * np.sqrt(2 / size))


@pytest.mark.slow
def test_a_posterior_far_narrower_than_its_prior():
    law = stats.beta(2 + 3000, 5 + 2000)
    assert_law(abc(decay(5000), {"left": 3000}, draws=500), "p", law.mean(), law.std())


@pytest.mark.slow
def test_a_final_size_has_the_posterior_of_the_jump_chain():
    betas, chances = np.linspace(0, 4, 801)[1:], {(29, 1): 1.0}
    for s in range(29, 7, -1):
        for i in range(30 - s, 0, -1):
            here, infection = chances.get((s, i), 0), betas * s / 30 / (betas * s / 30 + 1)
            chances[s - 1, i + 1] = chances.get((s - 1, i + 1), 0) + here * infection
            chances[s, i - 1] = chances.get((s, i - 1), 0) + here * (1 - infection)
    mean = np.average(betas, weights=chances[8, 0])
    sd = np.sqrt(np.average((betas - mean) ** 2, weights=chances[8, 0]))
    options = {"priors": {"beta": (0, 4)}, "summaries": lambda result: result.final_size, "until": 60}
    assert_law(abc(sir(1, 1, 1, 30), 21, draws=500, **options), "beta", mean, sd)


def test_the_draws_are_the_same_however_the_runs_are_done():
    laws = em.Disease(em.Transition("A", "B", after=em.Gamma("days", 3)), params={"days": 1})
    options = {"model": em.EpidemicModel(laws, {"A": 40}), "priors": {"days": (0.2, 3)}, "runs": 200}
    with ThreadPoolExecutor(2) as executor:
        by_model = abc(summaries=lambda model: [model.counts["B"]], executor=executor, **options)
    assert_frame_equal(abc(**options).draws, by_model.draws)


@pytest.mark.slow
def test_processes_and_dask_give_the_same_draws():
    distributed = pytest.importorskip("distributed")
    here = abc(runs=400).draws
    assert_frame_equal(abc(runs=400, workers=2).draws, here)
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert_frame_equal(abc(runs=400, executor=client, workers=None).draws, here)


def test_ctrl_c_keeps_what_is_done():
    def progress(done, total):
        if done > at:
            raise KeyboardInterrupt

    at = 900
    with pytest.warns(em.CalibrationWarning, match=r"Stopped after (9\d\d|1,\d+) of 4,000 runs"):
        cut = abc(runs=4000, progress=progress)
    assert_law(cut, "p", 27 / 47, stats.beta(27, 20).std())
    at = 0
    with pytest.raises(KeyboardInterrupt):
        abc(runs=400, progress=progress)


def test_it_does_what_a_posterior_does(posterior, tmp_path):
    law = stats.betabinom(40, 27, 20)
    assert posterior.table().loc["left", ["low", "median", "high"]].tolist() == pytest.approx(
        law.ppf([0.05, 0.5, 0.95]), abs=2
    )
    assert posterior.predict(draws=60).mean()["B"][1] == pytest.approx(
        law.mean(), abs=4 * law.std() / 60**0.5
    )
    assert posterior.derive(q=lambda p: 1 - p).summary()["ess_bulk"].nunique() == 1
    assert_frame_equal(em.load(posterior.save(tmp_path / "p.zip")).summary(), posterior.summary())
    assert "left: 25" in posterior.plot(new_figure().add_subplot()).get_yticklabels()[0].get_text()


def test_a_fit_finds_the_most_likely_value():
    fit = em.fit(
        decay(), {"left": 10}, free={"p": (0, 1)}, method="abc", summaries=left, until=1, runs=4000, workers=1
    )
    law = stats.beta(11, 31)
    # The mode of 200 draws has a standard error of about a quarter of their spread.
    assert isinstance(fit, em.Fit) and fit.params["p"] == pytest.approx(0.25, abs=law.std())
    assert fit.standard_errors["p"] == pytest.approx(law.std(), rel=4 / np.sqrt(400))
    assert fit.model.params["p"] == fit.params["p"] == fit.summary()["estimate"]["p"]
    with pytest.raises(em.EpimesaError, match="no AIC"):
        em.rank_fits({"abc": fit})


def test_a_time_series_is_its_own_summary():
    data = pd.DataFrame({"y": [25]}, [1.0])
    found = em.sample_posterior(
        decay(),
        data,
        observe={"y": em.Incidence("B")},
        interval=1,
        priors={"p": stats.beta(2, 5)},
        method="abc",
        runs=400,
        rng=1,
    )
    assert found.draws.equals(abc(runs=400).draws) and found.data["y"].tolist() == [25]
    assert found.predict_data().columns.tolist() == [("y", "low"), ("y", "median"), ("y", "high")]


def test_data_that_no_run_comes_near_are_doubted():
    with pytest.warns(em.CalibrationWarning, match="does not fit: no run comes near"):
        abc(data=[30, 30], summaries=lambda result: result._record.counts[-1, 0], runs=600)


def test_values_that_the_model_refuses_are_rejected_and_named():
    with pytest.warns(em.CalibrationWarning, match="runs failed, and were rejected.*p=-"):
        assert abc(priors={"p": (-0.5, 0.9)}, runs=600).draws["p"].min() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": {"lft": 3}}, "data has 'lft'"),
        ({"data": [1, 2]}, "as many of each"),
        ({"data": {"left": "many"}}, "give numbers"),
        ({"summaries": None}, "either summaries"),
        ({"summaries": lambda result: 1, "runs": 200}, "the same summaries"),
        ({"summaries": lambda result: np.nan, "runs": 200}, "NaN"),
        ({"priors": {"p": (-2, -1)}, "runs": 200}, "Only 0 of"),
        ({"until": None}, "how long"),
        ({"noise": em.Poisson()}, "no effect"),
        ({"thin": 2}, "no effect"),
        ({"runs": 500, "draws": 400}, "fewer draws"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(em.EpimesaError, match=message):
        abc(**options)
