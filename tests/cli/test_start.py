"""The first moments of a command, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HEAVY = {"mesa", "numba", "numpy", "pandas", "matplotlib", "scipy"}


def python(*arguments, **variables):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=ROOT,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=300,
    )


@pytest.mark.parametrize("arguments", [["-c", "import epimesa"], ["-m", "epimesa", "--help"]])
def test_the_import_and_the_help_wait_for_no_library(arguments):
    done = python("-X", "importtime", *arguments)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "epimesa" in imported and not imported & HEAVY


CTRL_C = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(name, path=None, target=None):
        if name == sys.argv[1]:
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Finder)
from epimesa.cli import main
main(["run", "boarding-school", "--out", sys.argv[2]])
"""


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_during_the_imports_ends_in_one_line(module, tmp_path):
    done = python("-c", CTRL_C, module, tmp_path)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")


@pytest.mark.slow
def test_numba_switched_off_ends_in_one_line(tmp_path):
    done = python("-m", "epimesa", "run", "boarding-school", "--out", tmp_path, NUMBA_DISABLE_JIT="1")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "NUMBA_DISABLE_JIT" in line
