import json

import pandas as pd
import pytest
from click.testing import CliRunner

from epimesa.cli import cli
from epimesa.cli.sweep.inputs import value_texts
from tests.experiments.models import Flu

MODEL = """
import epimesa as em

class Flu(em.EpidemicModel):
    def __init__(self, beta=1.5, people=30, scheduler=None, rng=None):
        super().__init__(em.SIR(beta, 0.5), initial={"S": people, "I": 2}, scheduler=scheduler, rng=rng)

def cases(result):
    return {"cases": result.final_size}
"""


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "swept.py").write_text(MODEL)
    (tmp_path / "sets.csv").write_text("\ufeffbeta;people\n1;10\n\n2.5;20\n")
    (tmp_path / "gaps.csv").write_text("beta,people\n1\n")
    common = ["sweep", "swept.py", "--runs", "3", "--until", "5"]
    return lambda text: CliRunner().invoke(cli, common + text.split())


def test_the_command_stores_what_the_model_gives_and_resumes_without_a_seed(sweep):
    command = "--vary beta=1:2:0.5 --set people=20 --measure swept.py:cases --json"
    printed = json.loads(sweep(command).stdout)
    table = pd.read_csv(printed["table"])
    assert table["cases"].tolist() == [
        Flu(r.beta, 20, rng=r.seed).run(5).final_size for r in table.itertuples()
    ]
    assert [each["cases"] for each in printed["means"]] == table.groupby("beta")["cases"].mean().tolist()
    assert json.loads(sweep(command).stdout) == printed
    refused = sweep(command.replace("20", "21"))
    assert refused.exit_code == 1 and "different sweep" in refused.stderr


def test_a_table_is_crossed_with_the_grid(sweep):
    assert (
        "final_size" in sweep("--table sets.csv --vary scheduler=direct,fixed-step:0.5 --set gamma=1").stdout
    )
    sets = pd.read_csv("epimesa-sweep/table.csv")[::3]
    assert sets[["beta", "people"]].to_numpy().tolist() == [[1, 10], [1, 10], [2.5, 20], [2.5, 20]]
    assert sets["scheduler"].str[:5].tolist() == ["Direc", "Fixed"] * 2


def test_failed_runs_show_in_the_exit_code(sweep):
    done = sweep("--vary beta=-1,1")
    assert done.exit_code == 1 and "3 failed" in done.stdout and "negative" in done.stderr


def test_ranges_are_exact_and_include_both_ends():
    assert value_texts("x", "0:0.3:0.1,7,3:1:-2") == ["0.0", "0.1", "0.2", "0.3", "7", "3", "1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("--vary beta", "name=value"),
        ("--vary beta=1,,2", "empty value"),
        ("--vary beta=1:2", "FIRST:LAST:STEP"),
        ("--vary beta=0:1e9:1", "at most"),
        ("--vary beta=low", "give one number"),
        ("--vary bta=1", "Did you mean 'beta'"),
        ("--vary beta=1 --set beta=2", "twice"),
        ("--table gaps.csv", "a value for each"),
        ("--measure swept.py:case", "Did you mean 'cases'"),
        ("--measure cases", "no Python file"),
        ("--out swept.py", "is a file"),
        ("--workers 0", "workers is 0"),
    ],
)
def test_a_mistake_gets_one_line(sweep, text, message):
    done = sweep(text)
    assert done.exit_code == 1 and message in done.stderr and len(done.stderr.splitlines()) == 1
