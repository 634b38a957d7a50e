"""What `epimesa fit` makes of a file's columns, and how it words its hints."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp

from epimesa.cli import cli
from epimesa.cli.fitting.reading import observables
from epimesa.results import Cumulative, Incidence
from tests.data import downloads
from tests.data.test_case_files import read
from tests.data.test_downloads import REGIONS, daily


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("epimesa.cli.fitting.outputs.write_figure", lambda path, figure: path)


def invoke(text, options):
    Path("cases.csv").write_text(text, encoding="utf-8")
    line = f"fit cases.csv --population 5000 --draws 0 --json {options}"
    return CliRunner().invoke(cli, line.split(), catch_exceptions=False)


def totals(days, step=1):
    """Cases so far in an SIR epidemic with R0 = 2.2."""

    def slopes(time, y):
        new = 0.55 / step * y[0] * y[1] / 5000
        return [-new, new - 0.25 / step * y[1]]

    times = step * np.arange(1, days + 1)
    return np.rint(4980 - solve_ivp(slopes, (0, times[-1]), [4980, 20], t_eval=times, rtol=1e-9).y[0]).astype(
        int
    )


YEARS = "time,cases\n" + "".join(
    f"{2019.25 + week / 52:.6f},{n}\n" for week, n in enumerate(np.diff(totals(35, step=7), prepend=0))
)
BLANKS = ["" if day % 7 in (3, 4) else n for day, n in enumerate(totals(35))]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (daily("cases", totals(30)), ""),
        (YEARS, ""),
        (daily("total", BLANKS), "--cumulative"),
        (
            daily("total", [n for day, n in enumerate([7] * 9 + list(7 + totals(35)))]),
            "--cumulative --since 2022-05-11",
        ),
    ],
    ids=["a total named cases", "decimal years", "a total with blanks", "one wave"],
)
def test_r0_is_recovered(text, options):
    result = invoke(text, options)
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)["r0"] == pytest.approx(2.2, rel=0.02)


@pytest.mark.parametrize(
    ("text", "options", "column", "kind"),
    [
        (daily("onset,admitted", [1, 0, 3], [0, 0, 1]), {}, "onset", Incidence),
        (downloads.WHO, {"where": {"Country": "Alba"}}, "New_cases", Incidence),
        (downloads.NEW_YORK_TIMES, {"where": {"county": "Alba"}}, "cases", Cumulative),
        (downloads.JAPAN, {"where": {"prefectureNameE": "Alba"}}, "testedPositive", Cumulative),
        (daily("new_cases", totals(45)), {}, "new_cases", Cumulative),
        (daily("new_cases", totals(12)), {}, "new_cases", Incidence),
        (daily("cases", totals(15)), {}, "cases", Incidence),
    ],
    ids=range(7),
)
def test_the_column_and_what_it_measures(text, options, column, kind):
    found, _ = observables(read(text, **options), [], 1.0, False)
    assert {name: type(each) for name, each in found.items()} == {column: kind}


@pytest.mark.parametrize(
    ("text", "options", "hint"),
    [
        (REGIONS, "", "--where region=East, or give --add-up"),
        (REGIONS, "--where region=East,West", "--where region=East --where region=West"),
        (downloads.JOHNS_HOPKINS, "", '--where "Country/Region=Alba, South"'),
        (daily("cases", [1, "<5", 3]), "", '--missing "<5"'),
        (daily("cases", totals(30)), "--since 2022-05-11", "Give --cumulative"),
        (
            pd.DataFrame({"day": [0, 1], "time=": ["a", "b"]}).to_csv(index=False),
            "",
            "'time='. Name one with --column",
        ),
    ],
    ids=range(6),
)
def test_hints_are_flags(text, options, hint):
    result = invoke(text, options)
    assert result.exit_code == 1 and hint in result.output
