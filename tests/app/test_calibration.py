"""The calibration page, without a browser."""

import numpy as np
import pandas as pd
import pytest

import epimesa as em
from epimesa.app.fields import Upload
from epimesa.app.pages import calibration
from epimesa.app.steering.snippet import snippet
from epimesa.scenarios import BoardingSchool
from epimesa.scenarios.boarding_school import IN_BED
from tests.app.models import Plain
from tests.app.playing import app_with, findings_of, play_to, settle

pytestmark = pytest.mark.filterwarnings("ignore::epimesa.calibration.feedback.CalibrationWarning")


def expect_the_snippet_to_repeat(player):
    exec(snippet(player.frame), namespace := {})
    pd.testing.assert_frame_equal(namespace["result"].counts, player.frame.result.counts)


@pytest.mark.slow
def test_a_file_is_read_with_the_option_that_its_refusal_names_and_fitted():
    app = app_with(Plain)
    page = app.pages["calibration"]
    rows = "".join(f"{day + 1:02}/01/1978,{count}\n" for day, count in enumerate(IN_BED[:12]))
    page._set(calibration._FILE, Upload("school.csv", f"date,in bed\n{rows}".encode()))
    page._reader.wait()
    assert "date_order" in page._problem()
    page._set(next(each for each in calibration._READING if each.name == "date_order"), "dmy")
    page._reader.wait()
    page.values |= {"model": "SIR", "population": 763, "draws": 500}
    findings = findings_of(page)
    # The least-squares fit to all fifteen days is β = 1.66 and γ = 0.45.
    best = findings.table["best fit"]
    assert (float(best["beta"]), float(best["gamma"])) == pytest.approx((1.66, 0.45), abs=0.03)
    assert list(findings.data["forecast"]()) == ["date", "in bed low", "in bed median", "in bed high"]
    page.run_agents(findings)
    player = play_to(app.player, 11)
    assert player.frame.info.data["in bed"].tolist() == list(IN_BED[:12])
    expect_the_snippet_to_repeat(player)


@pytest.mark.slow
def test_a_forecast_r0s_interval_and_the_agents_with_the_fit():
    app = app_with(BoardingSchool)
    page, title = app.pages["calibration"], BoardingSchool.title
    page.values |= {"last": 9, "horizon": 20, "draws": 500, f"fit I of {title}": True}
    page.values[f"range of I of {title}"] = "2 to 10"
    findings = findings_of(page)
    assert list(findings.figures) == ["fit", "forecast", "states", "reproduction", "traces", "pairs"]
    assert (findings.data["residuals"]().index[-1], findings.data["forecast"]().index[-1]) == (9, 20)
    draws = findings.data["draws"]()
    shown = [float(each) for each in findings.table.loc["R₀", "90% interval"].split(" to ")]
    # The interval comes from every second draw, so it lies within about a percentile of this one.
    wider, narrower = np.quantile(762 * draws["beta"] / draws["gamma"], [[0.03, 0.97], [0.07, 0.93]])
    assert wider[0] < shown[0] < narrower[0] and narrower[1] < shown[1] < 1.01 * wider[1]

    page.run_agents(findings)
    player, best = play_to(app.player, 14), findings.table["best fit"].astype(float)
    assert player.frame.params == pytest.approx(best[["beta", "gamma"]].to_dict(), rel=1e-3)
    assert player.frame.result.counts["I"].iloc[0] == round(best["I"]) > 1
    assert len(player.frame.info.data) == len(IN_BED)
    expect_the_snippet_to_repeat(player)

    link = app.new_query()
    app.go_to("page=calibration&model=boarding-school")
    assert page.job.outcome is findings and not page.job.is_cancelled
    app.go_to(link)
    assert settle(app.player).frame.params == player.frame.params
    other_tab = app_with(BoardingSchool)
    other_tab.go_to(link)
    assert "Fit the model again" in other_tab.message


def test_each_column_is_fitted_as_the_scenario_observes_it():
    class Reported(Plain):
        def __init__(self, **options):
            super().__init__(**options)
            self.data = pd.DataFrame({"ill": [12, 20, 30], "reported": [2, 3, 5]}, [1, 2, 3])
            self.observe = {"ill": em.Prevalence("I"), "reported": em.Incidence("I", reporting=0.3)}

    page = app_with(Reported).pages["calibration"]
    for column, observable in Reported().observe.items():
        page.values["column"] = column
        assert repr(page._task().args[1].observable) == repr(observable)


@pytest.mark.parametrize(
    ("values", "message"), [({"last": -1}, "none to fit up to t = -1"), ({"horizon": 5}, "a time after 14")]
)
def test_a_forecast_must_follow_some_data(values, message):
    with pytest.raises(em.EpimesaError, match=message):
        app_with(BoardingSchool).pages["calibration"].start_with(**values)
