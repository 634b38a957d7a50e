"""The side panel that sets a model up, which several pages share."""

import dataclasses
import functools
from typing import Any

from epimesa.app.fields import NUMBER, WHOLE, Field, choice
from epimesa.app.state import AppState
from epimesa.app.steering.player import Player
from epimesa.app.widgets import box, button, html
from epimesa.schedulers.direct import DirectMethod
from epimesa.schedulers.first_reaction import FirstReaction
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.schedulers.gillespie import Gillespie
from epimesa.schedulers.next_reaction import NextReaction
from epimesa.schedulers.rejection import RejectionMethod
from epimesa.support.errors import whole

_SCHEDULERS = {
    "Gillespie (exact)": Gillespie,
    "Direct method": DirectMethod,
    "First reaction": FirstReaction,
    "Next reaction": NextReaction,
    "Rejection": RejectionMethod,
    "Fixed step": FixedStep,
}
_PROBABILITIES = {"1 − exp(−rate·dt)": "exponential", "rate·dt": "linear"}
_FIRST_STEP = FixedStep(0.1)
_LARGEST_SEED = 2**53  # that a typed number holds exactly


def model_settings(app: AppState, in_mid_run: bool) -> list[Any]:
    player = app.player
    fields = [each if in_mid_run else dataclasses.replace(each, is_live=False) for each in player.fields]
    has_live = any(each.is_live for each in fields)
    return [
        fields and html("h3", "Model"),
        app.form(fields, player.config.settings, functools.partial(player.set, in_mid_run=in_mid_run)),
        has_live
        and html(
            "p", html("span", classes="em-live"), " changes in mid-run. The others restart.", classes="small"
        ),
    ]


def run_settings(app: AppState) -> list[Any]:
    player = app.player
    return [
        html("h3", "Simulation"),
        app.form(_run_fields(player), {}, functools.partial(_set, player)),
        box(
            "em-row",
            button("Next seed", app.handler(_next_seed, player), "dice-5-outline"),
            button("Defaults", app.handler(player.restore_defaults), "undo"),
        ),
    ]


def _scheduler(player: Player) -> Any:
    return player.config.scheduler or player.own_scheduler or Gillespie()


def _run_fields(player: Player) -> list[Field]:
    fields, scheduler = [], _scheduler(player)
    if "scheduler" in player.config.keywords:
        kind = type(player.own_scheduler or scheduler)
        own = {} if kind in _SCHEDULERS.values() else {kind.__name__: kind}
        fields.append(choice("scheduler", "Scheduler", _SCHEDULERS | own, type(scheduler)))
        if isinstance(scheduler, FixedStep):
            fields.append(Field("dt", "Step dt", NUMBER, scheduler.dt))
            fields.append(choice("probability", "Probability", _PROBABILITIES, scheduler.probability))
    return [
        *fields,
        Field("until", "Run until", NUMBER, player.run.until if player.run else None),
        Field("seed", "Seed", WHOLE, player.config.seed, most=_LARGEST_SEED),
    ]


def _set(player: Player, field: Field, value: Any) -> None:
    if field.name == "until":
        player.set_until(value)
    elif field.name == "seed":
        player.restart(player.config.changed(seed=whole(value, "The seed")))
    elif field.name == "scheduler":
        player.restart(player.config.changed(scheduler=_made(player, value)))
    else:
        present = _scheduler(player)
        parts = {"dt": present.dt, "probability": present.probability, field.name: value}
        player.restart(player.config.changed(scheduler=FixedStep(**parts)))


def _made(player: Player, kind: Any) -> Any:
    """None, for the model's own, where that is of the kind."""
    if kind is type(player.own_scheduler):
        return None
    return _FIRST_STEP if kind is FixedStep else kind()


def _next_seed(player: Player) -> None:
    player.restart(player.config.changed(seed=(player.config.seed + 1) % _LARGEST_SEED))
