"""`epimesa correspond`: the study of teleporting agents against the SIR equations."""

from pathlib import Path
from typing import Any

import click

from epimesa.calibration.beta_radius import correspondence
from epimesa.cli import options
from epimesa.cli.paths import check_writable, output_paths
from epimesa.plotting.correspondence import SIZE
from epimesa.plotting.style import new_figure
from epimesa.support.files import write_csv, write_figure

_FORMAT_VERSION = 1


@click.command(context_settings={"show_default": True})
@click.option("--size", "-N", type=int, default=30_000, help="How many people.")
@click.option("--infected", "--i0", type=int, default=100, help="How many of them are infected at first.")
@click.option("--radius", "-r", type=float, default=0.0022, help="The radius of infection, up to 0.5.")
@click.option("--gamma", type=float, default=0.3, help="The chance of recovery in a step.")
@click.option("--until", type=int, default=100, help="How many steps.")
@click.option("--runs", type=int, default=200, help="How many runs of teleporting agents; at least 10.")
@click.option(
    "--stride",
    "strides",
    type=float,
    multiple=True,
    help="A walker's distance in a step. Repeat it for several.  [default: from 32 radii down to 0]",
)
@click.option("--no-walks", is_flag=True, help="Study teleporting alone.")
@options.seed_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="epimesa-results",
    help="The folder for the figure and the tables; or a .png, .svg, .pdf or .csv file, with the others beside it.",
)
@options.json_option
def correspond(
    strides: tuple[float, ...], no_walks: bool, seed: int, out: Path, as_json: bool, **setting: Any
) -> None:
    """Find the β that stands for agents with a radius, by every method, and measure each one's error."""
    if no_walks and strides:
        raise click.UsageError("--no-walks leaves no use for --stride; give one or the other.")
    figure, table = output_paths(out, "correspondence")
    paths = {"figure": figure, "table": table, "walk_table": table.with_stem(f"{table.stem}-walks")}
    for path in paths.values():
        check_writable(path, {})
    study = correspondence(**setting, strides=strides if strides or no_walks else None, rng=seed)
    write_csv(table, study.methods)
    write_csv(paths["walk_table"], study.walks)
    write_figure(figure, study.plot(new_figure(SIZE)))
    if as_json:
        found = {
            "methods": study.methods.to_dict("index"),
            "walks": study.walks.reset_index().to_dict("records"),
        }
        options.echo_json({"version": _FORMAT_VERSION, **study.setting, **found, **paths})
    else:
        setting_text = ", ".join(f"{name} {value}" for name, value in study.setting.items())
        click.echo(f"{setting_text}\n\n{study}\n\nWrote {', '.join(map(str, paths.values()))}")
