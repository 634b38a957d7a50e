import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from epimesa.cli import cli
from epimesa.cli.fitting.extras import parse_priors
from epimesa.cli.fitting.reading import observables
from epimesa.scenarios.boarding_school import IN_BED
from tests.calibration.reference import lockdown_reports, solved
from tests.shared_data import shared_file


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("school.csv").write_text("Day;In bed\n" + "".join(f"{day};{n}\n" for day, n in enumerate(IN_BED)))
    Path("dates.csv").write_text("date,cases\n03/04/2020,1\n04/05/2020,2\n05/06/2020,9\n")
    Path("two.csv").write_text("day,north,south\n0,1,2\n1,2,3\n")


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("epimesa.cli.fitting.outputs.write_figure", lambda path, figure: path)
    monkeypatch.setattr("epimesa.cli.running.command.write_figure", lambda path, figure: path)


@pytest.fixture
def no_files(monkeypatch):
    monkeypatch.setattr("epimesa.cli.fitting.command.write_all", lambda *arguments: [])


def invoke(line):
    return CliRunner().invoke(cli, line.split(), catch_exceptions=False)


def summary(line):
    result = invoke(f"{line} --json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.slow
def test_a_file_is_explained_fitted_and_sampled():
    text = invoke("fit school.csv --model sir --population 763 --draws 500 --seed 1").stdout
    assert text.index("semicolons") < text.index("taken as prevalence") < text.index("sum of squares 4303.5")
    estimates = pd.read_csv("epimesa-results/school-estimates.csv", index_col=0)["estimate"]
    assert list(estimates[:2]) == pytest.approx([763 * 2.18215e-3, 0.452756], rel=1e-5)
    assert len(pd.read_csv("epimesa-results/school-draws.csv")) == 2000
    for name in ("fit", "trace", "pairs"):
        assert Path(f"epimesa-results/school-{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_weekly_reports_rank_two_models(no_figures):
    new = -0.5 * np.diff(solved(np.arange(0, 106, 7), 0.4, 0.2, 20, 10**6)[0])
    pd.DataFrame({"date": pd.date_range("2021-01-03", periods=15, freq="7D"), "cases": new.round()}).to_csv(
        "w.csv", index=False
    )
    found = summary("fit w.csv --model si --model sir --population 1000000 --reporting 0.5 --draws 0")
    assert [each["model"] for each in found["ranking"]] == ["sir", "si"]
    assert found["params"] == pytest.approx({"beta": 0.4, "gamma": 0.2, "I": 20}, rel=2e-3)
    assert any("moved on by 7" in line for line in found["account"])


def test_san_francisco_takes_the_file_as_downloaded(no_figures):
    file = shared_file("as-downloaded/sf_flu_1918_curve.txt")
    found = summary(f"fit {file} --model san-francisco --set law=exponential --set data_as=onsets --draws 0")
    assert found["sum_of_squares"] == pytest.approx(1.133e6, abs=500)


def test_a_plain_model_gives_the_schools_fit_and_posterior(no_figures, monkeypatch):
    monkeypatch.setattr("epimesa.cli.fitting.command.write_all", lambda *arguments: [])
    found = summary("fit school.csv --population 763 --draws 500 --seed 1")
    assert found["sum_of_squares"] == pytest.approx(4303.5, abs=0.05)
    assert found["posterior"]["r0"]["q05"] < 3.673 < found["posterior"]["r0"]["q95"]


def test_the_seals_data_are_called_simulated(no_figures):
    assert "(simulated data)" in invoke("fit --model seal-virus --set nu=0.4 --draws 0").stdout


@pytest.mark.parametrize(
    ("name", "counts", "kind"),
    [
        ("total_cases", [1, 5, 9], "Cumulative"),
        ("Total", [1, 9, 2], "Incidence"),
        ("ILITOTAL", [1, 5, 9], "Incidence"),
    ],
)
def test_a_total_is_cumulative_only_if_it_rises(name, counts, kind):
    found, _ = observables(pd.DataFrame({name: counts}), [], 1, False)
    assert type(found[name]).__name__ == kind


def write_wave(name, times, counts, column="cases"):
    pd.DataFrame({"date" if np.asarray(times).dtype.kind == "M" else "time": times, column: counts}).to_csv(
        name, index=False
    )


ONE_WAVE = -np.diff(solved(np.arange(46.0), 0.55, 0.25, 5, 5000)[0])
MAY = pd.date_range("2022-05-02", periods=45)


def test_two_waves_are_doubted_in_the_command_lines_words(no_files):
    days = np.arange(1, 61)
    write_wave(
        "two-waves.csv",
        days,
        (140 / np.cosh((days - 11.5) / 4.5) ** 2 + 84 / np.cosh((days - 38.5) / 4.5) ** 2).round(),
    )
    found = summary(
        "fit two-waves.csv --population 2400 --noise poisson --set gamma=1/2.5 --infected 3 --draws 0"
    )
    (warning,) = found["warnings"]
    assert all(
        each in warning for each in ("misses the total", "in runs", "--change", "--noise negative-binomial")
    )
    assert found["r0"] == pytest.approx(found["params"]["beta"] / 0.4)


def test_start_is_time_zero(no_files):
    write_wave("total.csv", MAY, ONE_WAVE.cumsum().round())
    found = summary("fit total.csv --population 5000 --cumulative --start 2022-05-20 --draws 0")
    assert found["start"] == "2022-05-20" and not any("moved on" in line for line in found["account"])
    assert found["params"] == pytest.approx(
        {"beta": 0.55, "gamma": 0.25, "I": solved([19], 0.55, 0.25, 5, 5000)[1, 0]}, rel=0.02
    )
    assert summary("fit total.csv --population 5000 --cumulative --draws 0")["start"] == "2022-05-01"


def test_a_prior_reaches_the_posterior(no_files):
    line = "fit school.csv --population 763 --prior gamma=lognormal:0.6:0.001 --draws 300 --seed 1"
    assert summary(line)["posterior"]["summary"]["gamma"]["mean"] == pytest.approx(0.6, abs=0.002)


@pytest.mark.parametrize("law", ["normal", "lognormal", "gamma", "beta"])
def test_a_prior_has_its_mean_and_standard_deviation(law):
    prior = parse_priors([f"x={law}:1/4:0.03"])["x"]
    assert (prior.mean(), prior.std()) == pytest.approx((0.25, 0.03))


@pytest.mark.slow
def test_a_change_is_dated_through_a_delay_and_weekdays_and_the_forecast_holds(no_figures):
    dates = pd.date_range("2020-02-23", periods=70)
    means = lockdown_reports() * np.where(dates.day_of_week == 6, 0.4, 1) * 7 / 6.4
    write_wave("lockdown.csv", dates[:60], np.random.default_rng(1).poisson(means[:60]))
    found = summary(
        "fit lockdown.csv --population 1000000 --reporting 0.5 --set gamma=0.2 --noise poisson --change auto "
        "--delay 7 --weekdays --forecast 10 --draws 0"
    )
    assert found["changes"]["change_1"][0] == "2020-03-23"
    for name, truth in {"beta": 0.45, "beta_1": 0.14, "sunday": 0.4}.items():
        assert found["params"][name] == pytest.approx(truth, abs=4 * found["standard_errors"][name])
    forecast = pd.read_csv("epimesa-results/lockdown-forecast.csv", parse_dates=["date"])
    assert forecast["date"].tolist() == dates[60:].tolist()
    assert forecast["cases_fitted"].tolist() == pytest.approx(means[60:], rel=0.05)
    assert pd.read_csv("epimesa-results/lockdown-rt.csv")["estimate"].iloc[-1] < 1


def test_run_fits_the_school(no_figures):
    found = summary("run boarding-school --runs 2 --set gamma=0.9")
    assert found["fit"]["params"] == pytest.approx({"beta": 2.18215e-3, "gamma": 0.452756}, rel=1e-5)
    assert found["params"]["gamma"] == 0.9


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("school.csv", "--population 763"),
        ("nothing.csv --population 9", "nothing.csv"),
        ("dates.csv --population 99", "--date-order"),
        ("two.csv --population 99", "choose one with --column"),
        ("school.csv --population 100", "above the --population"),
        ("school.csv --model sri", "Did you mean"),
        ("school.csv --population 763 --free beta=5:0", "wrong way round"),
        ("school.csv --population 763 --free beta=5", "no two bounds"),
        ("school.csv --population 763 --set delta=1", "Unknown parameter 'delta'"),
        ("school.csv --population 763 --observe prevalence:Q", "Unknown state 'Q'"),
        ("school.csv --population 763 --out two.csv", "is a file"),
        ("school.csv --population 763 --set gamma=x", "--set gamma is 'x'"),
        ("school.csv --population 763 --prior gamma=lognormal:1", "mean and standard deviation"),
        ("school.csv --population 763 --prior gamma=cauchy:1:1", "Unknown law"),
        ("school.csv --population 763 --change 2020-03-23", "has no dates"),
        ("school.csv --population 763 --change 99", "within the data"),
        ("school.csv --population 763 --delay soon", "--delay 7:3"),
        ("school.csv --population 763 --weekdays", "new cases"),
        ("school.csv --population 763 --forecast -1", "--forecast"),
        ("--model san-francisco", "give a file"),
    ],
)
def test_mistakes_get_one_line(line, message):
    result = invoke(f"fit {line}")
    assert result.exit_code == 1 and message in result.stderr


@pytest.mark.slow
def test_particles_fit_an_outbreak_that_is_under_way_and_forecast_it():
    Path("early.csv").write_text("day,in_bed\n" + "".join(f"{day},{n}\n" for day, n in enumerate(IN_BED[:6])))
    found = summary(
        "fit early.csv --population 763 --set gamma=0.5 --noise poisson --method particles --draws 100 "
        "--chains 2 --forecast 3 --seed 1"
    )
    assert found["method"] == "particles" and "particle MCMC" in found["posterior"]["sampler"]
    # About 250 infections tell a rate to one part in 16 at best, and so few draws give that roughly.
    assert found["posterior"]["summary"]["beta"]["sd"] > found["params"]["beta"] / 20
    assert [row["time"] for row in found["forecast"]] == [6, 7, 8]
    assert found["forecast"][0]["in_bed_low"] > IN_BED[5] and Path("epimesa-results/early-fit.png").exists()


def test_particles_need_their_method():
    result = invoke("fit school.csv --population 763 --particles 100")
    assert result.exit_code and "--method particles" in result.output
