"""The options of `epimesa run`, and where its files go."""

import contextlib
import errno
import os
import sys
from pathlib import Path

import click

from epimesa.cli import options
from epimesa.cli.running.outputs import figure_of, table_of
from epimesa.cli.running.study import carry_out
from epimesa.cli.running.summary import summary_of, summary_text
from epimesa.errors import EpimesaError
from epimesa.files import write_csv, write_figure
from epimesa.schedulers.base import Scheduler

_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


@click.command()
@options.scenario_argument
@options.set_option
@options.scheduler_option
@click.option(
    "--runs", type=int, metavar="N", help="How many runs.  [default: 1 to 1000, by the model's size]"
)
@click.option(
    "--until", type=float, metavar="TIME", help="When each run ends.  [default: the scenario's, or 100]"
)
@options.seed_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="epimesa-results",
    show_default=True,
    help="The folder for the figure and the table; or a .png, .svg, .pdf or .csv file, with the other beside it.",
)
@click.option("--no-ode", is_flag=True, help="Do not solve the equations.")
@options.json_option
def run(
    scenario: str,
    settings: dict[str, str],
    scheduler: Scheduler | None,
    runs: int | None,
    until: float | None,
    seed: int,
    out: Path,
    no_ode: bool,
    as_json: bool,
) -> None:
    """Run a scenario, and set its agents beside the ODE and the data.

    SCENARIO is a name from `epimesa list`, or file.py:Class for a model of your own.
    """
    # What a user's model prints must not end up in the JSON.
    with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
        model = options.build_model(scenario, settings, scheduler, seed)
        is_file = ".py" in scenario
        figure_path, table_path = _paths(out, type(model).__name__ if is_file else scenario)
        for path in (figure_path, table_path):
            _check_writable(path, settings)
        study = carry_out(model, runs, until, seed, with_ode=not no_ode)
        write_csv(table_path, table_of(study))
        write_figure(figure_path, figure_of(study))
        summary = {
            "scenario": scenario,
            **summary_of(study),
            "figure": str(figure_path),
            "table": str(table_path),
        }
    if as_json:
        options.echo_json(summary)
    else:
        click.echo(summary_text(summary))


def _paths(out: Path, name: str) -> tuple[Path, Path]:
    """Of the figure and of the table."""
    suffix = "" if out.is_dir() else out.suffix.lower()
    if suffix in _FIGURE_SUFFIXES:
        return out, out.with_suffix(".csv")
    if suffix == ".csv":
        return out.with_suffix(".png"), out
    return out / f"{name}.png", out / f"{name}.csv"


def _check_writable(path: Path, settings: dict[str, str]) -> None:
    """Before the runs, so that none is lost."""
    folder = next(each for each in path.absolute().parents if each.exists())
    if not folder.is_dir():
        raise EpimesaError(f"{folder} is a file, so --out cannot use it as a folder; give another name.")
    if path.is_dir() or not os.access(folder, os.W_OK):
        problem = errno.EISDIR if path.is_dir() else errno.EACCES
        raise OSError(problem, os.strerror(problem), str(path))
    for name, text in settings.items():
        if path.exists() and os.path.isfile(text) and path.samefile(text):
            raise EpimesaError(
                f"The output {path} would replace the file given as {name}; choose another --out."
            )
