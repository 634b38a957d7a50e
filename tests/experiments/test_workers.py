import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal

import epimesa as em
from epimesa.experiments import ensembles
from epimesa.experiments.workers import pools as crews
from tests.experiments.models import Flu, size, small_sweep

ROOT = Path(__file__).parents[2]


class Careful(em.Person):
    caution = em.Feature(float, initial=0.5)

    def step(self):
        if self.state == "I" and self.random.random() < self.caution:
            self.infectiousness = 0.1


class School(Flu):
    def __init__(self, beta=1.5, people=10, rng=None):
        super().__init__(beta, people, rng, agent_type=Careful)


@pytest.mark.parametrize("model", [Flu, School])
def test_one_worker_two_workers_and_an_executor_give_identical_tables(model):
    expected = small_sweep(model, runs=9, until=3)
    with ThreadPoolExecutor(2) as threads:
        for way in ({"workers": 2}, {"workers": None}, {"executor": threads}):
            assert_frame_equal(small_sweep(model, runs=9, until=3, **way), expected, check_exact=True)


def test_long_work_moves_to_processes_by_default(monkeypatch):
    small_sweep(workers=2)  # so that they are up
    monkeypatch.setattr(crews, "WORTH_PROCESSES_SECONDS", 0.05)
    monkeypatch.setattr(crews, "worker_count", lambda workers: 2)
    table = small_sweep(measure=lambda result: {"pid": time.sleep(0.05) or os.getpid()}, workers=None)
    assert table["pid"][0] == os.getpid() and table["pid"].nunique() == 3


def test_what_cannot_travel_stays_here_unless_workers_were_asked_for():
    lock = threading.Lock()

    def measure(result):
        with lock:
            return size(result)

    assert_frame_equal(small_sweep(measure=measure, workers=None), small_sweep())
    with pytest.raises(em.EpimesaError, match="workers=1"):
        small_sweep(measure=measure, workers=2)


def test_an_ensemble_takes_an_executor():
    with ThreadPoolExecutor(2) as threads:
        for model in (Flu, School(), Flu(log_events=True)):
            runs = em.ensemble(model, 20, 3, rng=1, executor=threads)
            assert_frame_equal(runs.counts, em.ensemble(model, 20, 3, rng=1, workers=1).counts)
        assert len(runs[5].events)


@pytest.fixture
def every_ensemble_is_long(monkeypatch):
    monkeypatch.setattr(ensembles, "_LONG_SECONDS", 1e-9)


def test_long_ensembles_with_hooks_use_processes(every_ensemble_is_long, tmp_path):
    def sign(model):
        (tmp_path / str(os.getpid())).touch()

    model = School()
    model.intervene(em.At(1, sign))
    runs = em.ensemble(model, 12, 3, rng=1, workers=2)
    assert len(list(tmp_path.iterdir())) == 3
    assert_frame_equal(runs.counts, em.ensemble(model, 12, 3, rng=1, workers=1).counts)


def test_hooks_that_leave_traces_run_here_in_order(every_ensemble_is_long, capsys):
    seen = []
    for action in (lambda model: seen.append(model.seed), lambda model: print(model.seed)):
        runs = em.ensemble(Flu(interventions=[em.At(1, action)]), 12, 3, rng=1, workers=2)
    assert seen == runs.seeds.tolist() == list(map(int, capsys.readouterr().out.split()))


@pytest.mark.slow
def test_a_run_that_kills_its_process_is_recorded():
    expected = small_sweep()
    fatal = int(expected["seed"][17])
    with pytest.warns(UserWarning, match="1 of 48 runs failed"):
        table = small_sweep(
            measure=lambda result: os._exit(1) if result.seed == fatal else size(result), workers=2
        )
    assert "process died" in table["error"][17]
    assert table["size"].drop(17).tolist() == expected["size"].drop(17).tolist()


SCRIPT = """
import time
import epimesa as em

class Flu(em.EpidemicModel):
    def __init__(self, beta, people, rng=None):
        super().__init__(em.SIR(beta=beta, gamma=0.5), initial={"S": people, "I": 2}, rng=rng)

def measure(result):
    with open("measured", "a") as file:
        print(result.seed, file=file)
    time.sleep(0.1)
    return {"size": result.final_size}

grid = {"beta": [0.5, 2.0], "people": [20, 40]}
em.sweep(Flu, grid, runs=12, until=8, measure=measure, rng=1, out="out", workers=2).to_csv("answer.csv")
"""


def _wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_script_with_no_main_guard_is_killed_and_resumes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    call = {
        "args": [sys.executable, "script.py"],
        "cwd": tmp_path,
        "env": {**os.environ, "PYTHONPATH": str(ROOT)},
    }
    with subprocess.Popen(**call) as driver:
        _wait_for(lambda: list(tmp_path.glob("out/runs/*.csv")))
        workers = psutil.Process(driver.pid).children(recursive=True)
        driver.send_signal(signal.SIGKILL)
    _wait_for(lambda: all(map(_has_ended, workers)))
    stored = em.load(tmp_path / "out")["seed"]
    assert 0 < len(stored) < 48
    (tmp_path / "measured").unlink()
    subprocess.run(**call, check=True)
    expected, columns = small_sweep(), ["beta", "people", "run", "seed", "size"]
    assert_frame_equal(pd.read_csv(tmp_path / "answer.csv")[columns], expected[columns])
    again = sorted(map(int, (tmp_path / "measured").read_text().split()))
    assert again == sorted(set(expected["seed"]) - set(stored))


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
