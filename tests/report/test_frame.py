"""The rules of the verdicts, the page, the store and the command, on made-up papers that cost nothing."""

import ast
import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import epimesa as em
from epimesa import scenarios
from epimesa.cli import cli
from epimesa.report import building, drawing, estimates, store
from epimesa.report.brune import runs as chain
from epimesa.report.claims import Verdict, about, between, judge, printed, share_of, words
from epimesa.report.estimates import Estimate
from epimesa.report.page import page
from epimesa.report.study import Paper, Size, Study
from tests.report.reading import Page
from tests.shared_data import shared_file

HOSTILE = '<script src="x">&"</script>'


def interval(low, high):
    return Estimate((low + high) / 2, low, high, "")


@pytest.mark.parametrize(
    ("said", "ours", "verdict"),
    [
        (printed("1.5205e-5"), estimates.exact(1.52054e-5), "agrees"),
        (printed("1.5205e-5"), estimates.exact(1.52056e-5), "differs"),
        (printed("3.858%"), estimates.exact(0.038584), "agrees"),
        (printed("3.858%"), estimates.exact(0.038586), "differs"),
        (about(100, ""), interval(104, 120), "agrees"),
        (about(100, ""), interval(80, 94), "differs"),
        (between(1, 2, ""), interval(0, 3), "agrees"),
        (share_of(50, 100), interval(0.59, 0.61), "agrees"),
        (share_of(50, 10_000), interval(0.59, 0.61), "differs"),
        (words("", above=1), interval(1.1, 2), "agrees"),
        (words("", above=1), interval(0.9, 2), "undecided"),
        (words("", above=1), interval(0.5, 0.9), "differs"),
        (about(1, ""), estimates.mean([1.0, math.nan]), "undecided"),
        (about(1, ""), estimates.ratio([math.nan], [1.0, 1.1]), "undecided"),
    ],
)
def test_a_verdict_follows_its_rule_and_only_a_difference_is_explained(said, ours, verdict):
    claim = judge("", "", said, ours, ".2f", why="because")
    assert claim.verdict == verdict
    assert claim.why == ("because" if verdict == "differs" else "")
    json.dumps(dataclasses.asdict(claim), allow_nan=False)


def test_intervals_from_four_runs_cover_the_truth_95_times_in_100():
    rng, trials = np.random.default_rng(1), 400
    found = {3: [], 1.5: []}
    for above, below in rng.normal([[3], [2]], [[0.3], [0.1]], (trials, 2, 4)):
        found[3].append(estimates.mean(above))
        found[1.5].append(estimates.ratio(above, below))
    for truth, intervals in found.items():
        covered = np.mean([each.low <= truth <= each.high for each in intervals])
        assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / trials))


class Toy:
    """A paper of two sections, which notes what it is asked for and can be interrupted in the second."""

    def __init__(self):
        self.calls, self.interrupt = [], False
        cuts = lambda size: [] if size is Size.FULL else ["fewer runs"]  # noqa: E731
        sections, minutes = {HOSTILE: self.first, "Second": self.second}, {Size.DEFAULT: 1, Size.FULL: 600}
        self.paper = Paper("toy", HOSTILE, HOSTILE, HOSTILE, sections, {HOSTILE: HOSTILE}, minutes, cuts)

    def first(self, study, section):
        self.calls.append("first")
        section.notes.append(HOSTILE)
        section.table(HOSTILE, HOSTILE, pd.DataFrame({HOSTILE: [study.seed_for("toy")]}))
        section.check(HOSTILE, HOSTILE, about(1, HOSTILE), estimates.exact(2), ".1f", HOSTILE)

    def second(self, study, section):
        self.calls.append("second")
        if self.interrupt:
            raise KeyboardInterrupt
        section.check("", "fine", about(1, "1"), estimates.exact(1), ".1f", "never shown")


@pytest.fixture
def toy(monkeypatch, tmp_path):
    made = Toy()
    monkeypatch.setattr(building, "PAPERS", {"toy": made.paper})
    monkeypatch.chdir(tmp_path)
    return made


def reproduce(*arguments):
    return CliRunner().invoke(cli, ["reproduce", *map(str, arguments)], catch_exceptions=False)


def test_the_page_escapes_its_text_and_holds_its_own_pictures():
    study = Study(Size.DEFAULT, 77)
    chapters = building.build([Toy().paper], study, print)
    chapters[0].sections[0].picture(HOSTILE, HOSTILE, drawing.panels(1, height=1)[0])
    found = Page(page(chapters, study))
    found.check_stands_alone()
    assert len(found.pictures) == 1
    assert all(each in found.text for each in (HOSTILE, "seed 77", f"numpy {np.__version__}", "fewer runs"))
    assert "never shown" not in found.text
    assert list(building.tally(chapters).items())[:2] == [(Verdict.AGREES, 1), (Verdict.DIFFERS, 1)]


def test_the_default_size_writes_one_file(toy, tmp_path):
    done = reproduce("Toy-2020", "--out", "deep/mine.html")
    assert "2 claims" in done.stdout and "differs: 1" in done.stdout and "[2/2]" in done.stderr
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["mine.html"]


def test_the_full_size_says_its_cost_and_resumes_after_ctrl_c(toy):
    toy.interrupt = True
    stopped, path = reproduce("--full"), Path("epimesa-results/report-full.html")
    assert stopped.exit_code == 130 and not path.exists()
    assert "10 hours" in stopped.stderr.splitlines()[0] and stopped.stderr.endswith("Interrupted.\n")
    toy.interrupt = False
    assert "(already done)" in reproduce("--full").stderr
    assert toy.calls == ["first", "second", "second"]
    reproduce("--full", "--out", "fresh")
    reproduce("--full", "--out", "other", "--seed", 2)
    assert (
        path.read_bytes()
        == Path("fresh/report-full.html").read_bytes()
        != Path("other/report-full.html").read_bytes()
    )


def test_a_stored_section_is_used_only_if_it_is_whole_and_from_the_same_inputs(tmp_path):
    study = Study(Size.FULL, 1, tmp_path)
    (chapter,) = building.build([Toy().paper], study, print)
    assert store.stored(study, "toy-1") == chapter.sections[0]
    for change in ({"seed": 2}, {"size": Size.TINY}, {"san_francisco": pd.DataFrame({"cases": [1]})}):
        assert store.stored(dataclasses.replace(study, **change), "toy-1") is None
    path = tmp_path / "sections/toy-1.json"
    text = path.read_text()
    path.write_text(text[:100])
    assert store.stored(study, "toy-1") is None
    path.write_text(text.replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(em.EpimesaError, match="upgrade"):
        store.stored(study, "toy-1")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bruun"], "Did you mean 'brune'?"),
        (["Karong'oi", "--san-francisco", "short.csv"], "has 7 cases in 2 rows"),
        (["--san-francisco", "absent.csv"], "does not exist"),
        (["brune", "--san-francisco", "short.csv"], "no use for it"),
        (["--out", "short.csv"], "is a file"),
        (["--seed", "-1"], "--seed"),
    ],
)
def test_a_mistake_is_named_before_any_work(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("short.csv").write_text("day,cases\n0,3\n1,4\n")
    done = reproduce(*arguments)
    assert done.exit_code in (1, 2) and message in done.stderr and "[1/" not in done.stderr


def test_the_notifications_are_read_as_downloaded():
    tidy, raw = (
        building.karongoi.notifications(shared_file(name))
        for name in ("outbreaks/sf_flu_1918.csv", "as-downloaded/sf_flu_1918_curve.txt")
    )
    assert tidy["cases"].to_dict() == raw["cases"].to_dict()


def test_the_full_size_has_brunes_32_000_runs(monkeypatch):
    study, asked = Study(Size.FULL, 1), []
    monkeypatch.setattr(study, "sweep", lambda name, model, sets, runs, **options: asked.extend(sets * runs))
    for experiment in (chain.by_infection_rate, chain.main, chain.weak):
        experiment(study)
    chain.strong(study, chain.POPULATION)
    assert len(asked) == pytest.approx(32_000, rel=0.01)
    assert {each["cities"] for each in asked if "beta" not in each} == {500}
    assert not chain.scaled_down(Size.FULL) and "250 cities" in chain.scaled_down(Size.DEFAULT)[0]


def test_the_report_uses_public_names_only():
    helpers = ("epimesa.report", "epimesa.support.files", "epimesa.plotting", "epimesa.results.manifest")
    for path in Path(building.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module == "epimesa.scenarios":
                assert {each.name for each in node.names} <= set(scenarios.__all__)
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("epimesa"):
                assert node.module.startswith(helpers), path
            elif isinstance(node, ast.Attribute):
                owner = getattr(node.value, "id", None)
                assert owner == "self" or not node.attr.startswith("_"), path
                assert owner != "em" or node.attr in em.__all__, path
