import errno
import json
import math
import os
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import epimesa as em
from epimesa.experiments.fingerprint import fingerprint
from epimesa.experiments.sweeps import parts
from epimesa.experiments.workers import pools as crews
from tests.experiments.models import Flu, size, small_sweep, snapshot

measured = []


def counted(result):
    measured.append(result.seed)
    return size(result)


@pytest.fixture(autouse=True)
def _fresh_count():
    measured.clear()


@pytest.fixture
def run_by_run(monkeypatch):
    """Every run is handed back by itself, as long ones are."""
    monkeypatch.setattr(crews, "TASK_SECONDS", -1)


@pytest.fixture(scope="module")
def expected():
    return small_sweep()


def test_pandas_alone_reads_the_store(tmp_path, expected):
    small_sweep(out=tmp_path)
    pieces = [pd.read_csv(path) for path in (tmp_path / "runs").glob("*.csv")]
    joined = pd.concat(pieces).sort_values("_row", ignore_index=True)
    for table in (joined, pd.read_csv(tmp_path / "table.csv")):
        assert_frame_equal(table[expected.columns[:-1]], expected.iloc[:, :-1], rtol=1e-14)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["runs"]) == (1, 1, 12)
    assert manifest["parameters"]["values"]["beta"] == [0.5, 2.0]
    assert manifest["versions"]["numpy"] == np.__version__


def test_an_interrupted_sweep_resumes_and_does_nothing_twice(tmp_path, expected, run_by_run):
    interrupts = {expected["seed"][20]: True}

    def measure(result):
        if interrupts.pop(result.seed, False):
            raise KeyboardInterrupt
        return counted(result)

    with pytest.raises(KeyboardInterrupt):
        small_sweep(measure=measure, out=tmp_path)
    assert_frame_equal(em.load(tmp_path), expected[:20])
    assert em.load(tmp_path).attrs["unfinished"] == 28
    for _ in range(2):
        table = small_sweep(measure=measure, out=tmp_path, rng=None)
        assert_frame_equal(table, expected, check_exact=True)
    assert measured == expected["seed"].tolist()


class Other(Flu):
    pass


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rng": 2}, "seed is 1 there and 2 here"),
        ({"runs": 13}, "runs is 12 there"),
        ({"until": 9}, "until is 8.0 there"),
        ({"model": Other}, "model is Flu there and Other here"),
        ({"parameters": {"people": [20, 40], "beta": [0.5, 2.0]}}, "parameters"),
        ({"parameters": {"beta": [0.5, 2.1], "people": [20, 40]}}, "2.1"),
        ({"measure": lambda result: {"size": 2 * result.final_size}}, "code of measure"),
        ({"stop": lambda I: I == 0}, "stop is None there"),
        ({"trajectories": True}, "trajectories"),
    ],
)
def test_a_different_call_is_refused_and_touches_nothing(tmp_path, changes, message):
    first = {"measure": lambda result: {"size": 1 * result.final_size}, "out": tmp_path}
    small_sweep(**first)
    before = snapshot(tmp_path)
    with pytest.raises(em.EpimesaError, match=f"different sweep.*{message}"):
        small_sweep(**first | changes)
    assert snapshot(tmp_path) == before


def test_a_folder_of_other_things_a_newer_one_and_a_busy_one_are_refused(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    before = snapshot(tmp_path)
    for out, message in ((tmp_path, "thesis.tex"), (tmp_path / "thesis.tex", "is a file")):
        with pytest.raises(em.EpimesaError, match=message):
            small_sweep(out=out)
    assert snapshot(tmp_path) == before

    def rival(result):
        with pytest.raises(em.EpimesaError, match="Another sweep is running"):
            small_sweep(out=tmp_path / "a")
        return {}

    assert small_sweep(parameters={}, runs=1, measure=rival, out=tmp_path / "a")["error"].isna().all()
    manifest = tmp_path / "a" / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"format_version": 1', '"format_version": 3'))
    for call in (em.load, lambda out: small_sweep(out=out)):
        with pytest.raises(em.EpimesaError, match=r"version 3 of the format epimesa\.sweep.*upgrade"):
            call(tmp_path / "a")


@pytest.mark.filterwarnings("ignore:.*is damaged")
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.995])
def test_a_truncated_file_costs_only_the_lines_that_are_gone(tmp_path, expected, share):
    whole = tmp_path / "whole"
    small_sweep(measure=counted, out=whole)
    for k, path in enumerate(path for path in whole.rglob("[!.]*") if path.is_file()):
        copy = shutil.copytree(whole, tmp_path / str(k))
        kept = path.read_bytes()[: int(share * path.stat().st_size)]
        (copy / path.relative_to(whole)).write_bytes(kept)
        gone = len(set(path.read_bytes().splitlines()[1:]) - set(kept.splitlines()))
        measured.clear()
        assert_frame_equal(small_sweep(measure=counted, out=copy), expected, check_exact=True)
        assert len(measured) == (gone if path.parent.name == "runs" else 0)
        assert all(
            (copy / name).read_bytes() == (whole / name).read_bytes()
            for name in ("manifest.json", "table.csv")
        )


def test_a_changed_digit_is_noticed(tmp_path, expected):
    small_sweep(out=tmp_path)
    part = next((tmp_path / "runs").iterdir())
    part.write_bytes(part.read_bytes().replace(b"False", b"True", 1))
    with pytest.warns(UserWarning, match="damaged"):
        assert_frame_equal(small_sweep(out=tmp_path), expected)


def test_a_full_disk_loses_nothing_that_was_stored(tmp_path, expected, monkeypatch, run_by_run):
    def flush_until_full(descriptor):
        if len(measured) > 10:
            os.ftruncate(descriptor, 30)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space left.*same call resumes"):
        patch.setattr(os, "fsync", flush_until_full)
        small_sweep(measure=counted, out=tmp_path)
    assert_frame_equal(em.load(tmp_path), expected[:10])
    assert_frame_equal(small_sweep(measure=counted, out=tmp_path), expected)
    assert len(measured) == len(expected) + 1


def test_failed_runs_stay_failed_until_they_are_retried(tmp_path, expected):
    def measure(result):
        if result.seed % 2 and not (tmp_path / "mended").exists():
            raise MemoryError
        return size(result)

    with pytest.warns(UserWarning, match="MemoryError"):
        first = small_sweep(measure=measure, out=tmp_path / "out")
        (tmp_path / "mended").touch()
        assert_frame_equal(small_sweep(measure=measure, out=tmp_path / "out"), first)
    assert_frame_equal(small_sweep(measure=measure, out=tmp_path / "out", retry_failed=True), expected)
    assert_frame_equal(em.load(tmp_path / "out"), expected)


def test_trajectories_go_to_files_and_a_cut_one_is_made_again(tmp_path):
    path = small_sweep(runs=2, trajectories=True, out=tmp_path)["result"][3]
    path.write_bytes(path.read_bytes()[:-9])
    for row in small_sweep(runs=2, trajectories=True, out=tmp_path).itertuples():
        assert_frame_equal(em.load(row.result).counts, Flu(row.beta, row.people, rng=row.seed).run(8).counts)


def test_odd_values_and_uneven_measures_survive_the_store(tmp_path):
    def model(note, graph, scheduler, rng):
        return Flu(scheduler=scheduler, rng=rng)

    def measure(result):
        extra = {"=rare": math.inf, '\'odd, "name"': None} if result.seed % 2 else {}
        return extra | {"mixed": result.final_size if result.seed % 3 else np.float32(0.1)}

    def call():
        grid = {
            "note": ["=1+1", "a,\r\nb"],
            "graph": nx.path_graph(3),
            "scheduler": [None, em.FixedStep(0.5)],
        }
        return small_sweep(model, grid, runs=3, measure=measure, out=tmp_path)

    assert_frame_equal(
        call().drop(columns=["graph", "scheduler"]), call().drop(columns=["graph", "scheduler"])
    )
    assert "FixedStep(dt=0.5" in em.load(tmp_path)["scheduler"].iloc[-1]
    assert not any(
        b",=" in path.read_bytes() or b"\n=" in path.read_bytes() for path in tmp_path.rglob("*.csv")
    )


numbers = st.booleans() | st.integers(-(2**63) + 1, 2**63 - 1) | st.floats()
names = st.text("a'=,\" é", min_size=1)


@settings(max_examples=25)
@given(st.dictionaries(names, numbers, max_size=4), st.text("a'=,\"\r\n é"), st.data())
def test_a_part_cut_anywhere_gives_exact_rows_or_none(measures, note, data):
    head = parts.header(["note"], measures)
    rows = [[row, *parts.cells({"note": note}), 0, 5, *measures.values(), None] for row in range(3)]
    contents = head + parts.lines(head, rows)
    cut = data.draw(st.integers(0, len(contents)))
    found, _ = parts.read_part(contents[:cut], 1)
    assert list(found) == list(range(max(0, contents[: cut + 2].count(b"\r\n") - 1)))
    assert all(repr(each.measures) == repr(measures) for each in found.values())


def _defined(source):
    scope = {"__name__": "__main__", "em": em, "scipy": scipy}
    exec(source, scope)
    return scope["it"]


SCRIPT = """
LIMIT, SETTINGS, calls, total = 3, {"beta": 1}, {}, 0
law = scipy.stats.gamma(2)
def helper(x): return x + 1
class it(em.EpidemicModel):
    made = []
    def __init__(self, rng=None):
        global total
        total += 1
        self.LIMIT = LIMIT
        calls[total] = it.made.append(1)
        super().__init__(em.SIR(SETTINGS["beta"], law.mean()), initial={"S": helper(LIMIT)}, rng=rng)
"""


def test_code_counts_by_what_it_computes():
    first = _defined(SCRIPT)
    before, with_notes = fingerprint(first), fingerprint(first, with_notes=True)
    first(rng=1).run(1)
    assert fingerprint(first) == before == fingerprint(_defined("# a comment\n\n" + SCRIPT))
    assert fingerprint(first, with_notes=True) != with_notes
    for old, new in (
        ("= 3", "= 4"),
        (": 1}", ": 2}"),
        ("x + 1", "x - 1"),
        ("gamma(2", "gamma(3"),
        ('"S"', '"I"'),
    ):
        assert fingerprint(_defined(SCRIPT.replace(old, new))) != before


def test_a_model_counts_the_same_once_it_has_been_used():
    def build(beta):
        world = em.Cities(nx.path_graph(3), 20, travel=em.DirectedFlight(1, 5))
        return em.EpidemicModel(em.SIR(beta, 1), initial={"I": {0: 2}}, world=world, rng=1)

    used = build(2)
    used.replicate(1).run(2)
    assert len(used.agents) == 60
    assert fingerprint(used) == fingerprint(build(2)) != fingerprint(build(3))


def test_a_paired_sweep_keeps_its_seeds_and_so_does_an_unpaired_one(tmp_path):
    def swept(folder, **options):
        return em.sweep(Flu, {"beta": [1, 2]}, 3, 5, rng=1, out=tmp_path / folder, workers=1, **options)

    table = swept("paired", paired=True)
    assert table["seed"].tolist() == 2 * em.ensemble(Flu, 3, 0, rng=1).seeds.tolist()
    assert_frame_equal(em.load(tmp_path / "paired"), table)
    assert table["final_size"].tolist() == [
        Flu(r.beta, rng=r.seed).run(5).final_size for r in table.itertuples()
    ]
    assert json.loads((tmp_path / "paired/manifest.json").read_text())["format_version"] == 2
    with pytest.raises(em.EpimesaError, match="paired is True there"):
        swept("paired")

    before = swept("old")
    for path in (tmp_path / "old").glob("manifest.*"):
        path.write_text(json.dumps({k: v for k, v in json.loads(path.read_text()).items() if k != "paired"}))
    assert_frame_equal(swept("old"), before)
    with pytest.raises(em.EpimesaError, match="paired is False there"):
        swept("old", paired=True)
