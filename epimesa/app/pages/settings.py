"""The side panel that sets a model up, which several pages share."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from epimesa.app.fields import NUMBER, Field, choice
from epimesa.app.state import AppState
from epimesa.app.steering import schedulers
from epimesa.app.steering.controls import SEED, UNTIL
from epimesa.app.steering.player import Player
from epimesa.app.widgets import box, button, html
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.schedulers.gillespie import Gillespie
from epimesa.support.errors import whole

_PROBABILITIES = {"exponential": "exponential", "linear, rate·dt": "linear"}


def model_settings(app: AppState, values: Mapping[str, Any], in_mid_run: bool) -> list[Any]:
    player = app.player
    fields = [each if in_mid_run else dataclasses.replace(each, is_live=False) for each in player.fields]
    has_live = any(each.is_live for each in fields)
    return [
        fields and html("h3", "Model"),
        app.form(fields, values, functools.partial(player.set, in_mid_run=in_mid_run)),
        has_live
        and html(
            "p", html("span", classes="em-live"), " changes in mid-run. The others restart.", classes="small"
        ),
    ]


def run_settings(app: AppState, in_mid_run: bool) -> list[Any]:
    player = app.player
    return [
        html("h3", "Simulation"),
        app.form(_run_fields(player), {}, functools.partial(_set, player, in_mid_run)),
        box(
            "em-row",
            button("Next seed", app.handler(_next_seed, player, in_mid_run), "dice-5-outline"),
            button("Defaults", app.handler(player.restore_defaults), "undo"),
        ),
    ]


def until_setting(app: AppState) -> Any:
    """The end time alone, which all pages share."""
    return app.form([_until_field(app.player)], {}, lambda _, until: app.player.set_until(until))


def _scheduler(player: Player) -> Any:
    return player.config.scheduler or player.own_scheduler or Gillespie()


def _run_fields(player: Player) -> list[Field]:
    fields, scheduler, labels = [], _scheduler(player), schedulers.LABELS
    if "scheduler" in player.config.keywords and (player.run or player.has_failed):
        offered = player.run.schedulers if player.run else schedulers.BY_LABEL
        kinds = {type(scheduler), type(player.own_scheduler or scheduler)}
        own = {kind.__name__: kind for kind in kinds if kind not in offered.values()}
        fields.append(choice("scheduler", labels["scheduler"], offered | own, type(scheduler)))
        if isinstance(scheduler, FixedStep):
            fields.append(Field("dt", labels["dt"], NUMBER, scheduler.dt))
            fields.append(choice("probability", labels["probability"], _PROBABILITIES, scheduler.probability))
    return [*fields, _until_field(player), dataclasses.replace(SEED, default=player.config.seed)]


def _until_field(player: Player) -> Field:
    return dataclasses.replace(UNTIL, default=player.run.until if player.run else player.chosen_until)


def _set(player: Player, in_mid_run: bool, field: Field, value: Any) -> None:
    start = player.start_for(in_mid_run)
    if field.name == "until":
        player.set_until(value)
    elif field.name == "seed":
        player.restart(start.changed(seed=whole(value, "The seed")))
    elif field.name == "scheduler":
        is_own = value is type(player.own_scheduler)
        player.restart(start.changed(scheduler=None if is_own else schedulers.made(value)))
    else:
        present = _scheduler(player)
        parts = {"dt": present.dt, "probability": present.probability, field.name: value}
        player.restart(start.changed(scheduler=FixedStep(**parts)))


def _next_seed(player: Player, in_mid_run: bool) -> None:
    start = player.start_for(in_mid_run)
    player.restart(start.changed(seed=(start.seed + 1) % int(SEED.most)))
