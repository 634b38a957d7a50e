import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import epimesa as em
from epimesa.plotting import style


@pytest.fixture
def ax():
    return style.new_figure().add_subplot()


@pytest.fixture(scope="module")
def model():
    return em.EpidemicModel(em.SIR(1.5, 0.5), {"S": 98, "I": 2})


@pytest.fixture(scope="module")
def runs(model):
    return em.ensemble(model, 40, 21, rng=1)


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label().strip() == label]
    return found


def test_a_result_draws_its_counts_in_a_new_figure_and_changes_no_settings(runs):
    before = dict(matplotlib.rcParams)
    ax = runs[0].plot()
    pyplot.close(ax.figure)
    for state in "SIR":
        assert list(line(ax, state).get_ydata()) == list(runs[0].counts[state])
    assert dict(matplotlib.rcParams) | {"backend": 0} == before | {"backend": 0}


def test_an_ensemble_draws_its_mean_band_ode_and_data(model, runs, ax):
    ode, data = em.mean_field(model, 21), pd.DataFrame({"ill": [2, np.nan, 9]}, [0, 1, 2])
    assert runs.plot("I", ax=ax, ode=ode, data=data, observe={"ill": em.Prevalence("I")}, band=0.5) is ax
    assert np.allclose(line(ax, "I").get_ydata(), runs.mean()["I"])
    assert list(line(ax, "ill (data)").get_xdata()) == [0, 2]
    assert np.allclose(ax.lines[1].get_ydata(), ode.counts["I"])
    corners = ax.collections[0].get_paths()[0].vertices
    assert set(corners[corners[:, 0] == 5, 1]) == {runs.quantile(q)["I"][5] for q in (0.25, 0.75)}


def test_weekly_cases_meet_weekly_incidence(runs, ax):
    data, observe = pd.DataFrame({"cases": [1, 2, 3]}, [7, 14, 21]), {"cases": em.Incidence("I")}
    runs.plot([], ax=ax, data=data, observe=observe)
    assert line(ax, "new I").get_ydata()[14] == pytest.approx(runs.mean()["S"][7] - runs.mean()["S"][14])
    with pytest.raises(em.EpimesaError, match=r"report_every=0\.5"):
        runs.plot(ax=ax, data=data.set_axis([0.5, 1, 1.5]), observe=observe)


def test_runs_that_stop_early_add_no_times_of_their_own(model, ax):
    em.ensemble(model, 10, 8, rng=1, stop=lambda I: I == 0).plot("I", ax=ax)
    assert list(line(ax, "I").get_xdata()) == list(range(9))


def test_final_sizes_are_shares_of_all_runs(runs, ax):
    runs.plot_final_sizes(ax=ax, bins=10)
    assert len(ax.patches) <= 10
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)
    first = ax.patches[0]
    assert first.get_height() == (runs.final_sizes < first.get_x() + first.get_width()).mean()


def test_a_state_keeps_its_colour():
    assert style.colours("SEIR")["I"] == style.colours(["H", "I"])["I"]
    assert len(set(style.colours("AHSEIRDV").values())) == 8


def test_users_text_is_shown_as_it_is(ax):
    odd = r"$\nonsense{$"
    model = em.EpidemicModel(em.Disease(em.Transition(odd, "_b", rate=1)), {odd: 5}, rng=1)
    model.run(2).plot(ax=ax, title=odd, data=pd.Series([1], name=odd))
    ax.figure.draw_without_rendering()
    assert len(ax.get_legend().get_texts()) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": "X"}, "Unknown state 'X'"),
        ({"ode": True}, "mean_field"),
        ({"band": 95}, "from 0 to 1"),
        ({"data": [1, 2]}, "indexed by model time"),
        ({"observe": {"a": em.Prevalence("I")}}, "give data="),
        ({"data": pd.DataFrame({"ill": [1]}), "observe": {"il": em.Prevalence("I")}}, "Did you mean 'ill'"),
        ({"ax": 3}, "Matplotlib Axes"),
    ],
)
def test_refusals(runs, options, message):
    with pytest.raises(em.EpimesaError, match=message):
        runs.plot(**options)
