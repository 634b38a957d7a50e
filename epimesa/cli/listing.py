"""`epimesa list`."""

import inspect
from typing import Any

import click

from epimesa.cli.options import echo_json, json_option
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.scenarios import SCENARIOS
from epimesa.scenarios.loading import load_scenario
from epimesa.scenarios.settings import default_settings


@click.command("list")
@click.argument("scenario", required=False)
@json_option
def list_scenarios(scenario: str | None, as_json: bool) -> None:
    """List the built-in scenarios, or the settings of one SCENARIO."""
    chosen = dict(sorted(SCENARIOS.items())) if scenario is None else {scenario: load_scenario(scenario)}
    entries = {name: _entry(each) for name, each in chosen.items()}
    if as_json:
        echo_json(entries)
    elif scenario is None:
        _echo_columns({name: entry["title"] for name, entry in entries.items()})
        click.echo("\n`epimesa list NAME` shows a scenario's settings, and `epimesa run NAME` runs it.")
    else:
        _echo_details(entries[scenario], getattr(chosen[scenario], "controls", {}))


def _entry(model_class: type[EpidemicModel]) -> dict[str, Any]:
    return {
        "title": getattr(model_class, "title", "") or model_class.__name__,
        "description": inspect.cleandoc(model_class.__doc__ or ""),
        "look_for": getattr(model_class, "look_for", ""),
        "settings": default_settings(model_class),
    }


def _echo_details(entry: dict[str, Any], controls: dict[str, Any]) -> None:
    paragraphs = [entry["title"], *entry["description"].split("\n\n"), entry["look_for"]]
    for paragraph in filter(None, paragraphs):
        click.echo(click.wrap_text(" ".join(paragraph.split())) + "\n")
    click.echo(
        "Settings for --set, with their defaults:" if entry["settings"] else "It has no keywords to set."
    )
    _echo_columns(
        {
            f"  {name}={_short(value)}": _meaning(controls.get(name))
            for name, value in entry["settings"].items()
        }
    )


def _short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _meaning(control: Any) -> str:
    if control is None:
        return ""
    return f"{control.label}: {', '.join(map(str, control.choices))}" if control.choices else control.label


def _echo_columns(rows: dict[str, str]) -> None:
    width = max(map(len, rows), default=0)
    for left, right in rows.items():
        click.echo(f"{left:{width}}  {right}".rstrip())
