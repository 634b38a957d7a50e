"""The subcommands. Listing them imports none, so that `epimesa --help` need not wait for Mesa."""

import gc
import pkgutil
import sys
from collections import UserDict
from typing import Any

import click

from epimesa.cli.failures import Commands
from epimesa.cli.interrupts import exiting_at_ctrl_c
from epimesa.compiled.effort import compiling

# By name: where it is under `epimesa.cli`, and its line in the help.
COMMANDS = {
    "app": ("app:app", "Watch, steer and compare models in the browser."),
    "correspond": ("correspond:correspond", "Find the β that stands for agents with a radius."),
    "fit": ("fitting.command:fit", "Fit a model to a file of cases, and sample its posterior."),
    "list": ("listing:list_scenarios", "List the built-in scenarios, or the settings of one."),
    "reproduce": ("reproduce:reproduce", "Regenerate the papers' figures and check their claims."),
    "run": ("running.command:run", "Run a scenario, and set its agents beside the ODE and the data."),
    "sweep": ("sweep.command:sweep_command", "Run a scenario several times for each of many settings."),
}


class _OnDemand(UserDict[str, Any]):
    """The commands by name. One that is still None is imported when it is looked up."""

    def __getitem__(self, name: str) -> click.Command:
        self.data[name] = self.data[name] or _imported(name)
        return self.data[name]


class _Listed(Commands):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in sorted(COMMANDS.items())])


def _imported(name: str) -> click.Command:
    # The imports leave a great many objects, and searching them for cycles would take a second in all.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with exiting_at_ctrl_c():
            known = len(sys.modules)
            command: click.Command = pkgutil.resolve_name(f"epimesa.cli.{COMMANDS[name][0]}")
        if len(sys.modules) > known:
            gc.freeze()
        return command
    finally:
        if was_collecting:
            gc.enable()


def _show_version(ctx: click.Context, option: click.Parameter, wanted: bool) -> None:
    if not wanted or ctx.resilient_parsing:
        return
    import importlib.metadata

    try:
        version = importlib.metadata.version("epimesa")
    except importlib.metadata.PackageNotFoundError:
        version = "unknown (not installed)"
    click.echo(f"{ctx.find_root().info_name}, version {version}")
    ctx.exit()


@click.group(
    cls=_Listed,
    commands=_OnDemand(dict.fromkeys(COMMANDS)),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
@click.option("--traceback", is_flag=True, help="Show the full traceback of an error.")
def cli(traceback: bool) -> None:
    """Agent-based epidemic models on Mesa. Try: epimesa run boarding-school"""
    if sys.stderr.isatty():
        compiling.announce = lambda: click.echo("Compiling. Later runs will start sooner.", err=True)
