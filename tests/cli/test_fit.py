import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from epimesa.cli import cli
from epimesa.cli.fitting.reading import observables
from epimesa.scenarios.boarding_school import IN_BED
from tests.calibration.reference import solved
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
        ("--model san-francisco", "give a file"),
    ],
)
def test_mistakes_get_one_line(line, message):
    result = invoke(f"fit {line}")
    assert result.exit_code == 1 and message in result.stderr
