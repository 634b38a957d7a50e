"""Working through the papers, section by section."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import matplotlib.style

import epimesa as em
from epimesa.report import brune, karongoi, malakhovskaia, nepomuceno, store, vassalotti
from epimesa.report.claims import Verdict
from epimesa.report.section import Section
from epimesa.report.study import Paper, Study

PAPERS = {each.PAPER.name: each.PAPER for each in (malakhovskaia, karongoi, nepomuceno, vassalotti, brune)}


@dataclass(frozen=True)
class Chapter:
    paper: Paper
    sections: list[Section]


def build(papers: Sequence[Paper], study: Study, say: Callable[[str], None]) -> list[Chapter]:
    """`say` is given a line as each section begins."""
    total, done = sum(len(paper.sections) for paper in papers), 0
    chapters = [Chapter(paper, []) for paper in papers]
    for chapter in chapters:
        for number, (title, fill) in enumerate(chapter.paper.sections.items(), 1):
            name, done = f"{chapter.paper.name}-{number}", done + 1
            section = store.stored(study, name)
            say(f"[{done}/{total}] {chapter.paper.cited}: {title}{' (already done)' if section else ''}")
            if section is None:
                section = Section(title)
                # A user's own Matplotlib settings would spoil the layouts.
                with warnings.catch_warnings(), matplotlib.style.context("default"):
                    warnings.simplefilter(
                        "ignore", em.CalibrationWarning
                    )  # the sections give the diagnostics
                    fill(study, section)
                store.keep(study, name, section)
            chapter.sections.append(section)
    return chapters


def tally(chapters: Iterable[Chapter]) -> dict[Verdict, int]:
    found = Counter(claim.verdict for each in chapters for part in each.sections for claim in part.claims)
    return {verdict: found[verdict] for verdict in Verdict}
