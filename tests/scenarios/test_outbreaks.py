"""The boarding school and San Francisco."""

import numpy as np
import pytest

import epimesa as em
from epimesa.scenarios import BoardingSchool, SanFrancisco
from epimesa.scenarios.san_francisco import LAWS
from tests.shared_data import shared_file


def sum_of_squares(model):
    ode = em.mean_field(model, model.until)
    ((column, observable),) = model.observe.items()
    return ((observable.of(ode)[model.data.index] - model.data[column]) ** 2).sum()


def test_the_school_has_the_checked_least_squares():
    assert sum_of_squares(BoardingSchool(beta=2.18215e-3, gamma=0.452756)) == pytest.approx(4303.5, abs=0.1)


def test_a_school_ten_times_the_size_has_the_same_epidemic_and_no_data():
    large = BoardingSchool(size=7630, infected=10)
    assert large.data is None
    assert np.allclose(
        em.mean_field(large, 14).counts, 10 * em.mean_field(BoardingSchool(), 14).counts, rtol=1e-4
    )


@pytest.mark.parametrize("law", LAWS)
def test_each_law_has_the_stated_mean_and_spread_after_its_parameters_change(law):
    model = SanFrancisco(law=law, beta=0, size=20_000, infected=20_000, report_every=0.02)
    changes = {"gamma": 0.5, "shape": 4, "cv": 0.2}
    model.params.update({name: value for name, value in changes.items() if name in model.params})
    recoveries = model.replicate(1).run(40).incidence["R"]
    lengths = np.repeat(recoveries.index - 0.01, recoveries).to_numpy()
    cv = {"exponential": 1, "gamma": 0.5, "weibull": 0.28054, "log-normal": 0.2, "normal": 0.2, "fixed": 0}[
        law
    ]
    # Four standard errors of the exponential law's estimates bound the others', and a report rounds by 0.01.
    assert lengths.mean() == pytest.approx(2, abs=0.011 + 4 * 2 * cv / 20_000**0.5)
    assert lengths.std() == pytest.approx(2 * cv, abs=0.011 + 4 * 2 * cv / 10_000**0.5)


@pytest.mark.parametrize("name", ["outbreaks/sf_flu_1918.csv", "as-downloaded/sf_flu_1918_curve.txt"])
def test_san_francisco_has_the_checked_sums_of_squares(name):
    data = shared_file(name)
    as_prevalence = SanFrancisco(data=data, beta=1.505, sigma=0.592, gamma=0.772)
    as_onsets = SanFrancisco(data=data, data_as="onsets", beta=0.450, sigma=1.157, gamma=0.0931)
    # The rates are rounded to three figures.
    assert sum_of_squares(as_prevalence) == pytest.approx(1.4171e6, rel=0.005)
    assert sum_of_squares(as_onsets) == pytest.approx(1.133e6, rel=0.005)


def test_san_francisco_needs_no_data_but_refuses_an_unclear_file(tmp_path):
    assert SanFrancisco().data is None
    (tmp_path / "two.csv").write_text("day,ill,dead\n0,1,0\n1,3,1\n")
    with pytest.raises(em.EpimesaError, match="ill, dead"):
        _ = SanFrancisco(data=tmp_path / "two.csv").data
