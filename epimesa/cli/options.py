"""What the commands share: the scenario, `--set`, `--scheduler`, `--seed` and `--json`.

@click.command()
@scenario_argument
@set_option
@scheduler_option
@seed_option
def command(scenario, settings, scheduler, seed):
    model = build_model(scenario, settings, scheduler, seed)
"""

import ast
import contextlib
import json
import math
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import click
import numpy as np

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.scenarios.loading import load_scenario
from epimesa.scenarios.settings import configure, default_settings
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.direct import DirectMethod
from epimesa.schedulers.first_reaction import FirstReaction
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.schedulers.gillespie import Gillespie
from epimesa.schedulers.next_reaction import NextReaction
from epimesa.schedulers.rejection import RejectionMethod
from epimesa.support.errors import EpimesaError, one_of

EXACT_SCHEDULERS = {
    "gillespie": Gillespie,
    "direct": DirectMethod,
    "first-reaction": FirstReaction,
    "next-reaction": NextReaction,
    "rejection": RejectionMethod,
}
FIXED_STEP = "fixed-step"
DEFAULT_DT = 0.1

_WORDS = {"true": True, "false": False, "none": None}
_FRESH_SEEDS = 10**9  # short enough to retype, and exact in any JSON reader
_LARGEST_SEED = 2**63 - 1


def parse_value(text: str) -> Any:
    """A number, a fraction such as 1/2.5, true, false, none or a Python literal; anything else stays text."""
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for read in (int, float, _fraction, ast.literal_eval):
        with contextlib.suppress(ValueError, SyntaxError, TypeError, ArithmeticError):
            return read(text)
    return text


def _fraction(text: str) -> float:
    top, bottom = text.split("/")
    return float(top) / float(bottom)


def parse_pairs(pairs: Sequence[str], option: str, example: str = "beta=1.5") -> dict[str, str]:
    """The names and texts of a repeated `name=value` option."""
    found: dict[str, str] = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not (name and equals and text):
            raise EpimesaError(f"{option} {pair} is not name=value; write it as in {option} {example}.")
        if name in found:
            raise EpimesaError(f"{option} gives {name} twice; give it once.")
        found[name] = text
    return found


def parse_scheduler(text: str) -> Scheduler:
    """An exact method's name, or fixed-step[:DT[:linear]]. The classes' own names work too."""
    given, *arguments = text.strip().split(":")
    names = {_folded(name): name for name in [*EXACT_SCHEDULERS, FIXED_STEP]} | {"fixed": FIXED_STEP}
    name = one_of(names.get(_folded(given), given), [*EXACT_SCHEDULERS, FIXED_STEP], "scheduler")
    if name == FIXED_STEP and len(arguments) <= 2:
        return FixedStep(parse_value(arguments[0]) if arguments else DEFAULT_DT, *arguments[1:])
    if arguments:
        raise EpimesaError(f"--scheduler {text} has too many parts; write {name}, or fixed-step:0.1:linear.")
    return EXACT_SCHEDULERS[name]()


def _folded(name: str) -> str:
    return name.lower().replace("-", "").replace("_", "").removesuffix("method")


def typed_settings(model_class: type[EpidemicModel], texts: Mapping[str, str]) -> dict[str, Any]:
    """The values of `--set`, each of the kind of its keyword's default."""
    defaults = default_settings(model_class)
    for name, option in (("rng", "--seed"), ("scheduler", "--scheduler")):
        if name in texts:
            raise EpimesaError(f"--set cannot give {name}; use {option}.")
    return {name: _typed(name, text, defaults.get(name)) for name, text in texts.items()}


def _typed(name: str, text: str, default: Any) -> Any:
    if isinstance(default, str):
        return text
    value = parse_value(text)
    if isinstance(default, bool):
        if value not in (True, False):
            raise EpimesaError(f"{name} is {text!r}; give true or false.")
        return bool(value)
    if isinstance(default, int | float) and not isinstance(value, int | float | None):
        raise EpimesaError(f"{name} is {text!r}; give one number, such as {default:g}.")
    is_whole = isinstance(default, int) and isinstance(value, float) and value.is_integer()
    return int(value) if is_whole else value


def build_model(
    scenario: str, settings: Mapping[str, str], scheduler: Scheduler | None = None, seed: int | None = None
) -> EpidemicModel:
    """The model that the shared options describe."""
    model_class = load_scenario(scenario)
    return configure(model_class, typed_settings(model_class, settings), scheduler=scheduler, seed=seed)


def echo_json(contents: Mapping[str, Any]) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    click.echo(json.dumps(_jsonable(contents), indent=2, allow_nan=False, default=str))


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _jsonable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


scenario_argument = click.argument("scenario")
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=lambda ctx, option, pairs: parse_pairs(pairs, "--set"),
    help="Set a keyword of the scenario, or a parameter of its model. Repeat it for several.",
)
scheduler_option = click.option(
    "--scheduler",
    metavar="NAME",
    callback=lambda ctx, option, text: None if text is None else parse_scheduler(text),
    help=f"{', '.join(EXACT_SCHEDULERS)}, or {FIXED_STEP}[:DT[:linear]].  [default: the scenario's]",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, _LARGEST_SEED),
    metavar="N",
    default=lambda: secrets.randbelow(_FRESH_SEEDS),
    help="The same seed gives the same results.  [default: a fresh one]",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")
