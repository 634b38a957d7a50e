"""The options of `epimesa fit`."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from epimesa.calibration.inference.curves import MEAN_FIELD, PARTICLES
from epimesa.calibration.inference.noise import Gaussian, NegativeBinomial, Poisson
from epimesa.cli import options
from epimesa.cli.fitting import extras, reading
from epimesa.cli.fitting.analysis import analyse, summary_of, summary_text
from epimesa.cli.fitting.candidates import PRESETS, Request, candidates, parse_bounds
from epimesa.cli.fitting.outputs import paths_in, write_all
from epimesa.cli.paths import check_writable
from epimesa.support.errors import EpimesaError, positive
from epimesa.support.hints import on_command_line

NOISES = {"gaussian": Gaussian, "poisson": Poisson, "negative-binomial": NegativeBinomial}


@click.command()
@click.argument("file", required=False)
@click.option(
    "--model",
    "models",
    multiple=True,
    default=["sir"],
    metavar="NAME",
    help=f"{', '.join(PRESETS)}, a scenario, or file.py:Class. Repeat it to rank several.  [default: sir]",
)
@click.option("--population", type=int, metavar="N", help="How many people there are.")
@click.option("--infected", type=int, metavar="N", help="At time 0.  [default: from the data, or estimated]")
@click.option(
    "--observe",
    "observed",
    multiple=True,
    metavar="[COLUMN=]KIND[:STATE]",
    help=f"What a column measures: {', '.join(reading.KINDS)}, of I unless named.  [default: by its name]",
)
@click.option(
    "--free", multiple=True, metavar="NAME=LOW:HIGH", help="Estimate this too, or within other bounds."
)
@click.option(
    "--prior",
    "priors",
    multiple=True,
    metavar="NAME=LAW:MEAN:SD",
    help=f"Estimate this under a prior: {', '.join(extras.LAWS[:-1])}, or uniform:LOW:HIGH.  [default: flat]",
)
@options.set_option
@click.option(
    "--change",
    "changes",
    multiple=True,
    metavar="WHEN",
    help="Let beta change at a date or time; or at one to estimate, with FIRST..LAST or auto.",
)
@click.option("--delay", metavar="MEAN[:SD]", help="The time from an event to its report.")
@click.option("--weekdays", is_flag=True, help="Estimate how a week's reports are shared among its days.")
@click.option("--forecast", type=float, metavar="TIME", help="Go on for this long after the data.")
@click.option("--noise", type=click.Choice(list(NOISES)), help="[default: the scenario's, or gaussian]")
@click.option("--reporting", type=float, default=1.0, help="The share that is seen; or --free reporting=0:1.")
@click.option("--interval", metavar="TIME|rows", help="What each count of new cases covers.")
@click.option(
    "--method",
    type=click.Choice([MEAN_FIELD, PARTICLES]),
    default=MEAN_FIELD,
    show_default=True,
    help="particles allows for chance in the epidemic itself, and takes longer.",
)
@click.option("--particles", type=click.IntRange(1), metavar="N", help="[default: as many as the data need]")
@click.option(
    "--draws",
    type=click.IntRange(0),
    metavar="N",
    help="For each chain; 0 for none.  [default: 5000, or 1000 by particles]",
)
@click.option("--chains", type=click.IntRange(1), default=4, metavar="N", help="[default: 4]")
@click.option(
    "--thin", type=click.IntRange(1), metavar="N", help="Steps for each draw.  [default: until it converges]"
)
@options.seed_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="epimesa-results",
    show_default=True,
    help="The folder for the files.",
)
@options.json_option
@reading.reading_options
def fit(
    file: str | None,
    models: tuple[str, ...],
    population: int | None,
    infected: int | None,
    observed: tuple[str, ...],
    free: tuple[str, ...],
    priors: tuple[str, ...],
    settings: dict[str, str],
    changes: tuple[str, ...],
    delay: str | None,
    weekdays: bool,
    forecast: float | None,
    noise: str | None,
    reporting: float,
    interval: str | None,
    method: str,
    particles: int | None,
    draws: int | None,
    chains: int,
    thin: int | None,
    seed: int,
    out: Path,
    as_json: bool,
    **how_to_read: Any,
) -> None:
    """Fit a model to a file of cases, and sample its posterior.

    For example: epimesa fit cases.csv --model sir --population 763

    FILE can be left out for a scenario that has data of its own.
    """
    if particles is not None and method != PARTICLES:
        raise EpimesaError("--particles has no effect without --method particles; add that, or leave it out.")
    # With --json the account of the file, and what a user's model prints, go to standard error.
    with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout), _naming_options():
        data = None if file is None else reading.read(file, observed, how_to_read)
        account = [] if data is None else data.attrs["account"].splitlines()
        click.echo("\n".join(account), nl=bool(account))
        covers = None if interval is None else options.parse_value(interval)
        is_differenced = how_to_read["cumulative"]
        laws = extras.parse_priors(priors)
        ahead = None if forecast is None else positive(forecast, "--forecast")
        request = Request(
            data,
            is_differenced,
            observed,
            settings,
            extras.with_priors(parse_bounds(free), laws),
            population,
            infected,
            reporting,
            covers,
            has_start=how_to_read["start"] is not None,
            priors=laws,
            changes=changes,
            delay=delay,
            weekdays=weekdays,
        )
        tried = list(candidates(models, request))
        title = (
            Path(file).name if file else getattr(tried[0].model, "title", "") or type(tried[0].model).__name__
        )
        notes = list(dict.fromkeys(note for each in tried for note in each.notes))
        click.echo("\n".join([*([] if file else [title]), *notes, ""]))
        paths = paths_in(out, Path(file or models[0].rpartition(":")[2]).stem)
        for path in paths.values():
            check_writable(path, {"FILE": file or "", **settings})
        shared = {"noise": noise and NOISES[noise](), "interval": covers}
        if method == PARTICLES:
            shared |= {"method": method, "particles": particles, "rng": seed}
        analysis = analyse(tried, shared, {"chains": chains, "thin": thin, "rng": seed}, draws, ahead)
        summary = summary_of(analysis) | {
            "account": account + notes,
            "priors": options.parse_pairs(priors, "--prior"),
        }
        if not as_json:
            click.echo(summary_text(analysis, summary))
        written = write_all(analysis, f"{title}: {analysis.best.name}" if file else title, paths)
    if as_json:
        options.echo_json(summary | {"files": list(map(str, written))})
    else:
        click.echo(f"Wrote to {out}: {', '.join(path.name for path in written)}")


@contextlib.contextmanager
def _naming_options() -> Iterator[None]:
    try:
        with on_command_line({"columns": "--column", "rate": "--change"}):
            yield
    except EpimesaError as error:
        error.args = (reading.as_options(str(error)),)
        raise
