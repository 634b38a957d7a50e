"""Building any model class from named settings, as the command line and the app have them."""

import inspect
from collections.abc import Mapping
from typing import Any

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.scenarios.base import Scenario
from epimesa.schedulers.base import Scheduler
from epimesa.support.errors import EpimesaError, unknown

_NOT_SETTINGS = ("rng", "scheduler")
_PLAIN_MODEL_KEYWORDS = ("report_every", "rate_resolution", "track_agents", *_NOT_SETTINGS)


def declared(model: EpidemicModel | type[EpidemicModel], name: str, kind: Any) -> Any:
    """One of a `Scenario`'s attributes. A plain model may lack it, or use the name for something else."""
    value = getattr(model, name, None)
    return value if isinstance(value, kind) else getattr(Scenario, name)


def keywords(model_class: type[EpidemicModel]) -> dict[str, inspect.Parameter]:
    """The constructor's keywords, with those of its parents that `**kwargs` can reach."""
    found: dict[str, inspect.Parameter] = {}
    for parent in model_class.__mro__:
        if "__init__" not in vars(parent):
            continue
        arguments = list(inspect.signature(vars(parent)["__init__"]).parameters.values())[1:]
        for each in arguments:
            is_named = each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
            if not is_named or (parent is EpidemicModel and each.name not in _PLAIN_MODEL_KEYWORDS):
                continue
            # A subclass may well fill in what its parent requires.
            if each.default is not each.empty or vars(parent)["__init__"] is model_class.__init__:
                found.setdefault(each.name, each)
        if not any(each.kind is each.VAR_KEYWORD for each in arguments):
            break
    return found


def default_settings(model_class: type[EpidemicModel]) -> dict[str, Any]:
    """The keywords that have defaults, but for `rng` and `scheduler`."""
    named = keywords(model_class).items()
    return {
        name: each.default
        for name, each in named
        if each.default is not each.empty and name not in _NOT_SETTINGS
    }


def configure(
    model_class: type[EpidemicModel],
    settings: Mapping[str, Any],
    *,
    scheduler: Scheduler | None = None,
    seed: int | None = None,
) -> EpidemicModel:
    """Build a model. A setting is a keyword of the constructor, or else one of the model's parameters."""
    accepted, title = keywords(model_class), model_class.__name__
    arguments = {name: value for name, value in settings.items() if name in accepted}
    if scheduler is not None:
        if "scheduler" not in accepted:
            raise EpimesaError(
                f"{title} takes no scheduler. Give its __init__ the keyword scheduler=None, and pass that on."
            )
        arguments["scheduler"] = scheduler
    if "rng" in accepted:
        arguments["rng"] = seed
    for name, each in accepted.items():
        if each.default is each.empty and name not in arguments:
            raise EpimesaError(f"{title} needs a value for {name}; set one, or give it a default.")
    model = model_class(**arguments)
    changes = {name: value for name, value in settings.items() if name not in accepted}
    for name in changes:
        if name not in model.params:
            known = dict.fromkeys([*default_settings(model_class), *model.params])
            raise unknown("setting", name, known, f"of {title}")
    if changes:
        model.params.update(changes)
    # A constructor may take no rng, or forget to pass it on.
    return model if seed is None or model.seed == seed else model.replicate(seed)
