"""`epimesa reproduce`: the five papers' figures, tables and claims, in one page."""

import sys
import time
from pathlib import Path

import click

from epimesa.cli.paths import check_writable
from epimesa.experiments.threads import worker_count
from epimesa.support.errors import EpimesaError, one_of
from epimesa.support.files import write_text

_PAGE_SUFFIXES = (".html", ".htm")
_DATA_OPTION = "--san-francisco"


@click.command()
@click.argument("paper", required=False)
@click.option("--full", is_flag=True, help="Use the papers' own sizes. The same command resumes.")
@click.option(
    _DATA_OPTION,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The daily notifications of 1918, without which Karong'oi's fits are left out.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=1,
    show_default=True,
    metavar="N",
    help="The same seed gives the same results, but for the timings.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="epimesa-results",
    show_default=True,
    help="An .html file, or the folder for it.",
)
def reproduce(paper: str | None, full: bool, san_francisco: Path | None, seed: int, out: Path) -> None:
    """Regenerate the papers' figures and tables, and check their claims, in one HTML page.

    PAPER is malakhovskaia, karongoi, nepomuceno, vassalotti or brune. Without it all five are done.
    """
    from epimesa.report import building, karongoi, page
    from epimesa.report.study import Size, Study

    names = list(building.PAPERS) if paper is None else [one_of(_folded(paper), building.PAPERS, "paper")]
    if san_francisco and karongoi.PAPER.name not in names:
        raise EpimesaError(f"{_DATA_OPTION} is for karongoi, and {names[0]} has no use for it; leave it out.")
    stem = ("report" if paper is None else names[0]) + ("-full" if full else "")
    path = out if out.suffix.lower() in _PAGE_SUFFIXES and not out.is_dir() else out / f"{stem}.html"
    check_writable(path, {_DATA_OPTION: str(san_francisco)} if san_francisco else {})
    study = Study(
        Size.FULL if full else Size.DEFAULT,
        seed,
        folder=path.parent / f"reproduce-seed-{seed}" if full else None,
        san_francisco=karongoi.notifications(san_francisco) if san_francisco else None,
        progress=None if sys.stderr.isatty() else False,
    )
    papers = [building.PAPERS[name] for name in names]
    _say(_cost(sum(each.cpu_minutes[study.size] for each in papers)))
    if study.folder:
        _say(f"Finished work is kept in {study.folder}, and the same command resumes.")
    if karongoi.PAPER.name in names and not san_francisco:
        _say(karongoi.WITHOUT_DATA)
    began = time.monotonic()
    chapters = building.build(papers, study, _say)
    write_text(path, page.page(chapters, study))
    counts = building.tally(chapters)
    verdicts = ", ".join(f"{verdict}: {count}" for verdict, count in counts.items())
    click.echo(
        f"{sum(counts.values())} claims in {time.monotonic() - began:,.0f} s ({verdicts})\nWrote {path}"
    )


def _say(line: str) -> None:
    click.echo(line, err=True)


def _folded(paper: str) -> str:
    """So that Karong'oi and brune-2008 are understood."""
    return "".join(filter(str.isalpha, paper.lower())) or paper


def _cost(minutes: float) -> str:
    amount = f"{minutes / 60:.0f} hours" if minutes > 120 else f"{minutes:g} min"
    return f"Expect about {amount} of processor time; the long parts share this machine's {worker_count(None)} cores."
