"""All that version 0.1 offered keeps working. The files in `released/` come from it, and are never edited."""

import json
import pkgutil
import runpy
import shutil
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import epimesa as em
from tests.package import offered, sweeps

RELEASED = Path(__file__).parent / "released"
OFFERED = json.loads((RELEASED / "offered.json").read_text("utf-8"))
SCRIPTS = sorted([*RELEASED.glob("manual/*.py"), *RELEASED.glob("examples/*.py")])


def broken_calls(then, now):
    """What an old call could miss. New arguments need defaults, and must not shift the old ones.

    A default may become None, which leaves the choice to the function.
    """
    old, new = ({each.split()[0]: each.split(" ", 2)[1:] for each in side} for side in (then, now))
    takes_any = any(kind == "VAR_KEYWORD" for kind, *_ in new.values())
    for place, (name, (kind, *default)) in enumerate(old.items()):
        if kind.startswith("VAR"):
            is_kept = any(each[0] == kind for each in new.values())
        elif name not in new:
            is_kept = kind == "KEYWORD_ONLY" and takes_any
        else:
            is_in_place = list(new).index(name) == place and new[name][0] != "KEYWORD_ONLY"
            has_its_default = not default or new[name][1:] in (default, ["None"])
            is_kept = (kind == "KEYWORD_ONLY" or is_in_place) and has_its_default
        if not is_kept:
            yield f"{name}: {old[name]} is now {new.get(name)}"
    for name, (kind, *default) in new.items():
        if name not in old and not default and not kind.startswith("VAR"):
            yield f"{name} is new, and needed"


@pytest.mark.parametrize(
    ("now", "is_broken"),
    [
        (lambda a, b=1, c=2: 0, False),
        (lambda a=0, b=1: 0, False),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda a, b=2: 0, True),
        (lambda a, b=1, *, c: 0, True),
        (lambda x, b=1: 0, True),
    ],
)
def test_a_change_of_arguments_is_judged_by_old_calls(now, is_broken):
    assert any(broken_calls(offered.arguments(lambda a, b=1: 0), offered.arguments(now))) == is_broken


def test_names_and_arguments():
    faults = []
    for path, then in OFFERED["names"].items():
        try:
            value = pkgutil.resolve_name(path)
        except AttributeError:
            faults.append(f"{path} is gone")
            continue
        faults += [f"{path}, {each}" for each in broken_calls(then, offered.arguments(value))] if then else []
    assert not faults, "\n".join(faults)


def test_command_line_flags():
    commands = offered.flags()
    for command, flags in OFFERED["flags"].items():
        for flag, then in flags.items():
            now, where = commands[command][flag], f"{command} {flag}"
            assert now["is_flag"] == then["is_flag"] and now["repeats"] >= then["repeats"], where
            assert not now["choices"] or set() < set(then["choices"]) <= set(now["choices"]), where
        needed = [flag for flag, now in commands[command].items() if now["required"]]
        assert all(flags[flag]["required"] for flag in needed), command


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: f"{script.parent.name}/{script.stem}")
def test_the_manuals_code_and_the_examples_run(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {"em", "WorldView"} & runpy.run_path(str(script), run_name="__main__").keys()
    plt.close("all")


@pytest.fixture
def stored(tmp_path):
    """A copy of a half-finished sweep. Code compares only within one version of Python."""

    def copy(name):
        source = RELEASED / "sweeps" / sweeps.PYTHON / name
        if not source.exists():
            pytest.skip("no sweep was stored with this Python")
        return shutil.copytree(source, tmp_path / name)

    return copy


@pytest.mark.filterwarnings("ignore:.*was begun")
@pytest.mark.parametrize("name", sweeps.CALLS)
def test_a_sweep_opens_and_resumes(name, stored):
    folder = stored(name)
    before = em.load(folder)
    assert len(before) == sweeps.STORED and before.attrs["unfinished"] == sweeps.SIZE - sweeps.STORED
    table = sweeps.sweep(name, folder)
    assert table["size"][before.index].tolist() == before["size"].tolist()
    assert table["size"][len(before) :].tolist() == sweeps.sweep(name, None)["size"][len(before) :].tolist()
    assert sweeps.sweep(name, folder).equals(table) and len(em.load(folder)) == sweeps.SIZE


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("instance", {"model": em.EpidemicModel(em.SIR(2, 9), sweeps.INITIAL)}, "other values of size"),
        ("instance", {"until": 9}, "until is"),
        ("instance", {"measure": lambda result: {"size": 1}}, "measure is"),
        ("function", {"model": sweeps.Flu}, "model is"),
    ],
)
def test_another_call_is_still_refused(name, change, message, stored):
    with pytest.raises(em.EpimesaError, match=message):
        sweeps.sweep(name, stored(name), **change)


def test_a_change_too_small_to_prove_is_warned_of(stored):
    model = em.EpidemicModel(em.SIR(2, 0.52), sweeps.INITIAL)
    with warnings.catch_warnings(record=True, action="always") as caught:
        sweeps.sweep("instance", stored("instance"), model=model)
    assert any("its model cannot be compared" in str(each.message) for each in caught)
