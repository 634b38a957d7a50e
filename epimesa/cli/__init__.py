"""The `epimesa` command. Each subcommand has a file of its own."""

import gc
import importlib.metadata
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from epimesa.cli.app import app
from epimesa.cli.correspond import correspond
from epimesa.cli.failures import Commands
from epimesa.cli.fitting.command import fit
from epimesa.cli.listing import list_scenarios
from epimesa.cli.reproduce import reproduce
from epimesa.cli.running.command import run
from epimesa.cli.sweep.command import sweep_command
from epimesa.compiled.effort import compiling

COMMANDS: list[click.Command] = [
    list_scenarios,
    run,
    fit,
    sweep_command,
    app,
    correspond,
    reproduce,
]


def _version() -> str:
    try:
        return importlib.metadata.version("epimesa")
    except importlib.metadata.PackageNotFoundError:
        return "unknown (not installed)"


@click.group(cls=Commands, commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(_version())
@click.option("--traceback", is_flag=True, help="Show the full traceback of an error.")
def cli(traceback: bool) -> None:
    """Agent-based epidemic models on Mesa. Try: epimesa run boarding-school"""
    if sys.stderr.isatty():
        compiling.announce = lambda: click.echo("Compiling. Later runs will start sooner.", err=True)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # A terminal that cannot show a Greek letter must not cost the user a finished run.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")
    # The imports leave a great many objects, and searching them for cycles would take a second in all.
    gc.freeze()
    cli.main(arguments, prog_name="epimesa")
