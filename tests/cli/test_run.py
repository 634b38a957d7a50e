import json
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pandas as pd
import pytest
from click.testing import CliRunner

import epimesa as em
from epimesa.cli import cli
from epimesa.cli.options import parse_scheduler, parse_value
from epimesa.scenarios import SCENARIOS
from epimesa.scenarios.loading import load_scenario

MODELS = """
import epimesa as em
from people import Pupil

class Plain(em.EpidemicModel):
    def __init__(self):
        print("hello")
        super().__init__(em.SIR(beta=2, gamma=1), {"S": 50, "I": 3})
        self.data = ["not a table"]

class School(em.EpidemicModel):
    def __init__(self, fail=False, interrupt=False, **options):
        super().__init__(em.SIR(beta=2, gamma=1), {"S": 20, "I": 3}, agent_type=Pupil, **options)
        self.fail, self.interrupt = fail, interrupt

class Decay(em.EpidemicModel):
    def __init__(self, start, rng=None):
        super().__init__(em.Reactions(em.Reaction({"=X": 1}, {}, rate=1)), {"=X": start}, rng=rng)
"""
PEOPLE = """
import epimesa as em

class Pupil(em.Person):
    def step(self):
        if self.model.interrupt:
            raise KeyboardInterrupt
        return 1 / (not self.model.fail)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / "models.py").write_text(MODELS)
    (tmp_path / "people.py").write_text(PEOPLE)
    (tmp_path / "broken.py").write_text("x = (\n")


@pytest.fixture
def no_figure(monkeypatch):
    """Saving a figure is the slowest part of a small run."""
    monkeypatch.setattr("epimesa.cli.running.command.write_figure", lambda path, figure: None)


def invoke(line):
    return CliRunner().invoke(cli, line.split(), catch_exceptions=False)


def summary(line):
    result = invoke(f"run {line} --json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_the_main_job_writes_agents_ode_and_data():
    result = invoke("run boarding-school --seed 1")
    assert "1,000 runs to t = 14" in result.stdout
    assert Path("epimesa-results/boarding-school.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv("epimesa-results/boarding-school.csv", index_col="time")
    model = SCENARIOS["boarding-school"]()
    assert list(table["I_mean"]) == pytest.approx(list(em.ensemble(model, 1000, 14, rng=1).mean()["I"]))
    assert list(table["in_bed_ode"]) == pytest.approx(list(em.mean_field(model, 14).counts["I"]), abs=1e-6)
    assert table["in_bed_data"].sum() == 1523
    runs = em.ensemble(model, 1000, 14, rng=1)
    died_out = (runs.final_sizes < 70) & (runs.counts["I"].xs(14, level="time") == 0)
    assert list(table["I_took_off_mean"]) == pytest.approx(list(runs.select(~died_out).mean()["I"]))
    assert table["I_took_off_q05"][7] > 0 == table["I_q05"][7]
    assert f"{died_out.mean():.1%} of the runs died out early" in result.stdout


def test_a_plain_model_takes_parameters_and_a_seed_and_prints_only_json(no_figure):
    first, again = (summary("models.py:Plain --set beta=3/2 --runs 5 --until 4 --seed 7") for _ in range(2))
    assert first == again
    assert first["params"] == {"beta": 1.5, "gamma": 1}


def test_where_the_ode_is_refused_the_run_says_why(no_figure):
    found = summary("models.py:School --runs 1 --until 2 --scheduler fixed-step:0.25 --out here/x.svg")
    assert found["ode"] is None
    assert "Pupil.step" in found["why_no_ode"]
    assert found["scheduler"].startswith("FixedStep(dt=0.25")
    assert "I_ode" not in pd.read_csv("here/x.csv")


def test_reactions_run_and_their_names_stay_text():
    assert invoke("run models.py:Decay --set start=9 --runs 2 --until 2 --out .").exit_code == 0
    assert Path("Decay.csv").read_text().startswith("time,'=X_mean")


@pytest.mark.parametrize(
    "line",
    [
        "herd --set size=100",
        "san-francisco --set size=100 --set law=fixed",
        "panic-chain --set cities=5 --set population=20",
        "teleport --set size=200",
        "contact-network --set size=100",
    ],
)
def test_every_kind_of_world_runs(line, no_figure):
    found = summary(f"{line} --runs 2 --until 3 --seed 1")
    ends = sum(each["mean"] for each in found["agents"]["final_counts"].values())
    assert ends == sum(found["initial"].values())
    assert (found["ode"] is None) == bool(found["why_no_ode"])


def test_what_is_recorded_is_in_the_summary_and_the_table(no_figure):
    found = summary("town --set size=1000 --runs 2 --until 8 --seed 1")
    tests = (
        em.ensemble(SCENARIOS["town"](size=1000), 2, 8, rng=1).recorded["tests"].xs(8, level="time").mean()
    )
    assert found["agents"]["final_recorded"]["tests"]["mean"] == tests > 0
    assert pd.read_csv(found["table"])["tests_mean"].iloc[-1] == tests


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("boarding-shool", "Did you mean 'boarding-school'"),
        ("boarding-school --set bta=1", "Did you mean 'beta'"),
        ("boarding-school --set beta", "not name=value"),
        ("boarding-school --set beta=0,5", "give one number"),
        ("boarding-school --set beta=-1", "negative"),
        ("boarding-school --set beta=nan", "finite"),
        ("boarding-school --set infected=1.5", "whole number"),
        ("boarding-school --set rng=1", "use --seed"),
        ("boarding-school --runs 0", "--runs is 0"),
        ("boarding-school --until inf", "--until is inf"),
        ("boarding-school --scheduler gilespie", "Did you mean 'gillespie'"),
        ("boarding-school --scheduler fixed-step:0", "dt is 0"),
        ("boarding-school --out models.py", "is a file"),
        ("san-francisco --set data=nowhere.csv", "nowhere.csv"),
        ("nowhere.py:Model", "no Python file"),
        ("broken.py:Model", "broken.py, line 1"),
        ("people.py", "defines no subclass"),
        ("models.py", "name one"),
        ("models.py:Shool", "Did you mean 'School'"),
        ("models.py:Decay", "needs a value for start"),
        ("models.py:Plain --scheduler direct", "takes no scheduler"),
        ("models.py:School --set fail=maybe", "true or false"),
        ("models.py:School --set fail=true", "ZeroDivisionError: division by zero (people.py, line 8)"),
    ],
)
def test_a_mistake_gets_one_line_and_no_files(line, message):
    result = invoke(f"run {line}")
    assert result.exit_code == 1
    assert message in result.stderr
    assert len(result.stderr.strip().splitlines()) == 1
    assert not Path("epimesa-results").exists()


def test_the_data_file_is_never_overwritten():
    Path("san-francisco.csv").write_text("day,cases\n0,4\n1,5\n")
    assert "would replace" in invoke("run san-francisco --set data=san-francisco.csv --out .").stderr


def test_ctrl_c_is_quiet_and_the_traceback_comes_on_request():
    result = invoke("run models.py:School --set interrupt=true")
    assert (result.exit_code, result.stderr.strip()) == (130, "Interrupted.")
    with pytest.raises(ZeroDivisionError):
        invoke("--traceback run models.py:School --set fail=true")


def test_list_names_the_scenarios_and_their_settings():
    assert all(name in invoke("list").stdout for name in SCENARIOS)
    assert "exponential, gamma, weibull" in invoke("list san-francisco").stdout
    assert json.loads(invoke("list --json").stdout)["herd"]["settings"]["experiment"] == 3
    assert "fail=False" in invoke("list models.py:School").stdout


def test_values_and_schedulers_are_read_as_people_type_them():
    texts = ["3", "1e-3", "1/4", "True", "none", "[1, 2]", "a.csv", "1/0"]
    assert list(map(parse_value, texts)) == [3, 0.001, 0.25, True, None, [1, 2], "a.csv", "1/0"]
    assert isinstance(parse_scheduler("DirectMethod"), em.DirectMethod)
    assert repr(parse_scheduler("fixed-step:1/2:linear")) == repr(em.FixedStep(0.5, "linear"))


def test_another_folders_neighbours_are_not_mistaken_for_this_ones():
    Path("other").mkdir()
    Path("other/models.py").write_text(MODELS)
    Path("other/people.py").write_text(PEOPLE + "    mark = 'other'\n")
    assert not hasattr(load_scenario("models.py:School")().agents[0], "mark")
    assert load_scenario("other/models.py:School")().agents[0].mark == "other"


@pytest.mark.slow
def test_a_users_classes_reach_a_process_that_cannot_import_them():
    school = load_scenario("models.py:School")
    pickled = cloudpickle.dumps(school)
    for name in ("models.py", "people.py"):
        Path(name).unlink()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(rng=1).run(3).final_size)"
    root = Path(em.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickled, capture_output=True, cwd=root, check=True
    )
    assert int(done.stdout) == school(rng=1).run(3).final_size
