"""Machines unlike the author's: containers, batch jobs, linked libraries and Windows."""

import codecs
import contextlib
import io
import os
import subprocess
import sys
import sysconfig
import types
from pathlib import Path

import pandas as pd
import psutil
import pytest

import epimesa as em
from epimesa.experiments.threads import progress_bar, worker_count
from epimesa.experiments.workers import pools
from epimesa.support import files, shares
from epimesa.support.memory import check_fits
from tests.experiments.models import small_sweep

GIGABYTE = 2**30


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """One with 64 cores and 256 GB, given its control groups' files and its job's variables."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(total=256 * GIGABYTE))
    monkeypatch.setattr(shares, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(shares, "_GROUPS", tmp_path)
    for name in [name for name in os.environ if name.startswith(("SLURM", "PBS", "NSLOTS", "LSB"))]:
        monkeypatch.delenv(name)

    def set_up(settings):
        for name, value in settings.items():
            if name.isupper():
                monkeypatch.setenv(name, str(value))
            else:
                files.write_text(tmp_path / name, f"{value}\n")

    return set_up


VERSION_1 = {
    "own": "3:cpu,cpuacct:/box\n2:memory:/box",
    "cpu/box/cpu.cfs_quota_us": 300_000,
    "cpu/box/cpu.cfs_period_us": 100_000,
    "memory/box/memory.limit_in_bytes": 4 * GIGABYTE,
}


@pytest.mark.parametrize(
    ("settings", "cores", "gigabytes"),
    [
        ({}, 64, 256),
        ({"cpu.max": "max 100000", "memory.max": "max"}, 64, 256),
        ({"cpu.max": "150000 100000", "memory.max": 2 * GIGABYTE}, 2, 2),
        ({"own": "0::/job/step", "job/cpu.max": "400000 100000", "job/step/memory.max": GIGABYTE}, 4, 1),
        (VERSION_1, 3, 4),
        (
            VERSION_1 | {"cpu/box/cpu.cfs_quota_us": -1, "memory/box/memory.limit_in_bytes": 2**63 - 1},
            64,
            256,
        ),
        ({"SLURM_CPUS_PER_TASK": 4, "SLURM_MEM_PER_CPU": 2048}, 4, 8),
        ({"SLURM_CPUS_ON_NODE": 8, "SLURM_MEM_PER_NODE": 3072}, 8, 3),
        ({"PBS_JOBID": 1, "NCPUS": 6}, 6, 256),
        ({"NSLOTS": "many", "own": "nonsense"}, 64, 256),
    ],
)
def test_workers_and_memory_follow_the_share(machine, settings, cores, gigabytes):
    machine(settings)
    assert worker_count(None) == cores
    check_fits(gigabytes * GIGABYTE, "It", "")
    with pytest.raises(em.EpimesaError, match="this machine" if gigabytes == 256 else "container or job"):
        check_fits(gigabytes * GIGABYTE + 1, "It", "")


@pytest.mark.parametrize(
    ("is_terminal", "asked", "is_shown"), [(False, None, False), (True, None, True), (False, True, True)]
)
def test_progress_bars_stay_out_of_logs(monkeypatch, is_terminal, asked, is_shown):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: is_terminal})()
    monkeypatch.setattr("epimesa.experiments.threads._QUIET_SECONDS", 0)
    with contextlib.redirect_stderr(stream), progress_bar(3, asked) as bar:
        bar.update()
    assert bool(stream.getvalue()) == is_shown


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-8"])
def test_a_description_can_be_printed_anywhere(encoding):
    model = em.EpidemicModel(em.SEIR(2, 1, 1), {"S": 9, "I": 1})
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    with contextlib.redirect_stdout(stream):
        print(model.describe(), repr(model.describe()), flush=True)
    text = stream.buffer.getvalue().decode(encoding)
    assert ("S → E" if encoding == "utf-8" else "S -> E") in text and "?" not in text


def test_excel_is_told_of_accents_and_ascii_stays_as_it_is(tmp_path):
    accented, plain = (
        files.write_csv(tmp_path / f"{k}.csv", pd.DataFrame({"city": [city]}), index=False)
        for k, city in enumerate(["São Paulo", "Rio"])
    )
    assert accented.read_bytes() == codecs.BOM_UTF8 + "city\r\nSão Paulo\r\n".encode()
    assert plain.read_bytes() == b"city\r\nRio\r\n"
    assert pd.read_csv(accented)["city"][0] == "São Paulo"


@pytest.fixture
def hold_open(monkeypatch):
    """Refuse, as Windows does, to replace an existing file for which the rule says so."""
    original = Path.replace
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(pools, "TASK_SECONDS", -1)

    def hold(rule):
        refused = []

        def replace(draft, target):
            if target.exists() and rule(target, refused):
                refused.append(target)
                raise PermissionError(13, "Access is denied", str(draft))
            return original(draft, target)

        monkeypatch.setattr(Path, "replace", replace)
        return refused

    return hold


@pytest.mark.parametrize("rule", [lambda file, refused: not refused, lambda *_: True], ids=["once", "always"])
def test_a_reader_does_not_end_a_sweep(hold_open, tmp_path, rule):
    refused = hold_open(rule)
    table = small_sweep(runs=2, out=tmp_path)
    assert refused and table.equals(small_sweep(runs=2)) and em.load(tmp_path).equals(table)
    assert not list(tmp_path.rglob("*.part"))


def test_a_table_that_is_open_in_excel_costs_a_warning(hold_open, tmp_path):
    table = small_sweep(runs=1, out=tmp_path)
    (tmp_path / "table.csv").write_text("edited")
    hold_open(lambda *_: True)
    with pytest.warns(UserWarning, match="open in another program"):
        assert small_sweep(runs=1, out=tmp_path).equals(table)


LINKED = """
import enum, json, random, sys
import epimesa as em
from epimesa.support.user_code import is_users_module

class Kind(enum.Enum):
    MILD, SEVERE = 1, 2

def build(kind, rng=None):
    assert isinstance(kind, Kind) and random.Random
    return em.EpidemicModel(em.SIR(kind.value, 1), {"S": 20, "I": 2}, rng=rng)

if __name__ == "__main__":
    assert "linked" in enum.__file__ and not any(map(is_users_module, ["enum", "random", "json.decoder"]))
    table = em.sweep(build, {"kind": list(Kind)}, runs=2, until=3, rng=1, workers=2, out=sys.argv[1])
    assert table["error"].isna().all(), table["error"][0]
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_a_sweep_works_and_resumes_where_the_standard_library_is_linked(tmp_path):
    (tmp_path / "linked").symlink_to(sysconfig.get_path("stdlib"))
    (tmp_path / "study.py").write_text(LINKED)
    paths = os.pathsep.join([str(tmp_path / "linked"), str(Path(em.__file__).parents[1])])
    for _ in range(2):
        command = [sys.executable, tmp_path / "study.py", tmp_path / "out"]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, check=True, timeout=300)
