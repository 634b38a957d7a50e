"""The options of `epimesa run`, and where its files go."""

import contextlib
import sys
from pathlib import Path

import click

from epimesa.cli import options
from epimesa.cli.paths import check_writable, output_paths
from epimesa.cli.running.outputs import figure_of, group_table_of, table_of
from epimesa.cli.running.study import carry_out
from epimesa.cli.running.summary import summary_of, summary_text
from epimesa.schedulers.base import Scheduler
from epimesa.support.files import write_csv, write_figure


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
@click.option("--no-ode", is_flag=True, help="Do not solve the equations, or fit them to the data.")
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
        figure_path, table_path = output_paths(out, type(model).__name__ if is_file else scenario)
        paths = {"figure": figure_path, "table": table_path}
        if model._system.geography.has_groups:
            paths["group_table"] = table_path.with_stem(f"{table_path.stem}-by-group")
        for path in paths.values():
            check_writable(path, settings)
        study = carry_out(model, runs, until, seed, with_ode=not no_ode)
        write_csv(table_path, table_of(study))
        if "group_table" in paths:
            write_csv(paths["group_table"], group_table_of(study))
        write_figure(figure_path, figure_of(study))
        summary = {
            "scenario": scenario,
            **summary_of(study),
            **{name: str(path) for name, path in paths.items()},
        }
    if as_json:
        options.echo_json(summary)
    else:
        click.echo(summary_text(summary))
