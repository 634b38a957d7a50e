"""The options of `epimesa sweep`, and what it prints."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from epimesa.cli import options
from epimesa.cli.sweep import inputs
from epimesa.experiments.sweeps import sweep
from epimesa.experiments.sweeps.points import label
from epimesa.experiments.sweeps.store import TABLE
from epimesa.scenarios.base import Scenario
from epimesa.scenarios.loading import load_scenario
from epimesa.support.errors import EpimesaError

_MOST_SETS_SHOWN = 40


@click.command("sweep")
@options.scenario_argument
@click.option(
    "--vary",
    "--grid",
    "varied",
    multiple=True,
    metavar="NAME=VALUES",
    help="A setting's values, as 0,10,20 or FIRST:LAST:STEP. Repeat it for a grid.",
)
@click.option(
    "--table",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A CSV file with a column for each setting and a line for each set.",
)
@options.set_option
@click.option("--scheduler", metavar="NAME", help="As for `epimesa run`.  [default: the scenario's]")
@click.option("--runs", type=int, default=10, show_default=True, metavar="N", help="Runs of each set.")
@click.option(
    "--until", type=float, metavar="TIME", help="When each run ends.  [default: the scenario's, or 100]"
)
@click.option(
    "--measure",
    metavar="FILE.py:FUNCTION",
    help="Turns a result into a dict of numbers.  [default: the scenario's, or final size, peak and last counts]",
)
@click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="[default: the one in --out, or a fresh one]"
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="epimesa-sweep",
    show_default=True,
    help="The folder in which runs are stored as they finish. The same command resumes.",
)
@click.option("--paired", is_flag=True, help="Give run k of every set the same seed.")
@click.option("--trajectories", is_flag=True, help="Store each run's counts too.")
@click.option("--retry-failed", is_flag=True, help="When resuming, try the failed runs again.")
@click.option("--workers", type=int, metavar="N", help="Processes to use.  [default: all cores]")
@click.option("--cluster", metavar="ADDRESS", help="A Dask scheduler, whose workers do the runs.")
@options.json_option
def sweep_command(
    scenario: str,
    varied: tuple[str, ...],
    table: Path | None,
    settings: dict[str, str],
    scheduler: str | None,
    until: float | None,
    measure: str | None,
    seed: int | None,
    cluster: str | None,
    as_json: bool,
    **passed_on: Any,
) -> None:
    """Run a scenario several times for each of many settings, and store a row for each run.

    SCENARIO is a name from `epimesa list`, or file.py:Class for a model of your own. For example:

    \b
    epimesa sweep panic-chain --vary strength=0,10,20 --set cities=50 --until 20
    """
    if cluster is not None and passed_on["workers"] is not None:
        raise EpimesaError("--workers is for this machine and --cluster for others; give only one of them.")
    axes = _axes(varied, settings | ({"scheduler": scheduler} if scheduler else {}))
    with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout), warnings.catch_warnings():
        warnings.showwarning = lambda message, *where, **more: click.echo(f"Warning: {message}", err=True)
        model_class = load_scenario(scenario)
        sets = inputs.parameter_sets(model_class, axes, table)
        function = None if measure is None else inputs.load_measure(measure)
        until = getattr(model_class, "until", Scenario.until) if until is None else until
        with inputs.cluster_client(cluster) as client:
            rows = sweep(
                model_class, sets, until=until, measure=function, rng=seed, executor=client, **passed_on
            )
    _report(scenario, rows, passed_on["runs"], passed_on["out"] / TABLE, as_json)
    if rows["error"].notna().any():
        raise click.exceptions.Exit(1)


def _axes(varied: tuple[str, ...], fixed: dict[str, str]) -> inputs.Texts:
    given = options.parse_pairs(varied, "--vary", "strength=0,10,20")
    inputs.check_given_once(given, fixed)
    axes = {name: inputs.value_texts(name, text) for name, text in given.items()}
    return axes | {name: [text] for name, text in fixed.items()}


def _report(scenario: str, rows: pd.DataFrame, runs: int, path: Path, as_json: bool) -> None:
    means, failed = _means(rows, runs), int(rows["error"].notna().sum())
    if as_json:
        facts = {
            "version": 1,
            "scenario": scenario,
            "seed": rows.attrs["seed"],
            "runs": len(rows),
            "failed": failed,
        }
        options.echo_json({**facts, "table": str(path), "means": means.to_dict("records")})
        return
    click.echo(f"{len(rows):,} runs of {scenario} from seed {rows.attrs['seed']}; {failed:,} failed.")
    if len(means.columns):
        click.echo(f"Means of {runs:,} runs for each set:\n")
        click.echo(means.to_string(index=False, max_rows=_MOST_SETS_SHOWN, float_format="{:.6g}".format))
    click.echo(f"\nEvery run: {path}")


def _means(rows: pd.DataFrame, runs: int) -> pd.DataFrame:
    settings = rows.iloc[::runs, : rows.columns.get_loc("run")].reset_index(drop=True).map(label)
    measures = rows.iloc[:, rows.columns.get_loc("seed") + 1 : rows.columns.get_loc("error")]
    return pd.concat([settings, measures.groupby(np.arange(len(rows)) // runs).mean()], axis=1)
