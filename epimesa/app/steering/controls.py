"""The fields for a model: from its `controls` where it has them, and else from its constructor and parameters."""

import inspect
import math
import numbers
import types
import typing
from collections.abc import Mapping
from typing import Any

from epimesa.app import fields
from epimesa.app.fields import Field
from epimesa.app.limits import BEYOND_A_SLIDER, LARGEST_WHOLE_NUMBER
from epimesa.app.steering.configuration import Configuration
from epimesa.data.tables import Source
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.scenarios import Control
from epimesa.scenarios.settings import declared

SEED = Field("seed", "Seed", fields.WHOLE, most=2**53)  # the largest that a typed number holds exactly
UNTIL = Field("until", "Run until", fields.NUMBER)

_NOT_OFFERED = ("rng", "scheduler", "track_agents", "rate_resolution")
_KINDS = {bool: fields.SWITCH, int: fields.WHOLE, float: fields.NUMBER, str: fields.TEXT}
_SLIDER_REACH = 3  # times the default


def fields_of(config: Configuration, model: EpidemicModel | None = None) -> list[Field]:
    """`model`, fresh from the configuration, adds its parameters and the values behind defaults of None."""
    controls = declared(config.subject, "controls", Mapping)
    keywords, params = config.keywords, {} if model is None else dict(model.params)
    weights = () if model is None else model._system.geography.weight_names
    controls = {
        **controls,
        **{name: _weight(name, params[name]) for name in weights if controls and name not in controls},
    }
    # A scenario lists what is worth changing; its other parameters follow from those.
    names = dict.fromkeys([*controls, *keywords, *([] if controls and keywords else params)])
    found = []
    for name in names:
        if name in _NOT_OFFERED or (name not in keywords and name not in params):
            continue
        default, annotation = _signature(keywords.get(name))
        in_use = _value_in_use(model, name) if default is None else default
        given = config.settings.get(name, in_use)
        if name == "report_every" and model is not None:
            in_use = model.report_every
        common = {
            # A keyword that the constructor rescales is not the parameter of that name.
            "is_live": name in params and given == params[name],
            "is_extra": bool(controls) and name not in controls,
        }
        if made := _field(name, controls.get(name), in_use, annotation, common):
            found.append(made)
    return found


def _weight(name: str, value: float) -> Control:
    """A layer's weight is offered even where a scenario does not list it."""
    return Control(f"Weight of {name}", *(_slider(max(value, 1), fields.NUMBER) or ()))


def _signature(keyword: inspect.Parameter | None) -> tuple[Any, Any]:
    if keyword is None:
        return None, float
    return None if keyword.default is keyword.empty else keyword.default, keyword.annotation


def _value_in_use(model: EpidemicModel | None, name: str) -> Any:
    if model is None:
        return None
    counts = model.counts
    usual = {"size": sum(counts.values()), "infected": sum(counts[s] for s in model.disease.infected_states)}
    value = {**usual, **vars(model), **model.params}.get(name)
    return value if isinstance(value, numbers.Real) else None


def _field(name: str, control: Control | None, default: Any, annotation: Any, common: Any) -> Field | None:
    label = control.label if control else name.replace("_", " ")
    if choices := (control and control.choices) or _literals(annotation):
        return fields.choice(name, label, choices, default, **common)
    kind = _kind(default, annotation, control, common["is_live"])
    if kind not in (fields.NUMBER, fields.WHOLE):
        return Field(name, label, kind, default, **common) if kind else None
    if control and control.low is not None and control.high is not None:
        step = control.step or (1 if kind == fields.WHOLE else _round_step(control.high - control.low))
        most = min(BEYOND_A_SLIDER * control.high, LARGEST_WHOLE_NUMBER)
        return Field(name, label, kind, default, (control.low, control.high, step), most=most, **common)
    has_slider = default is not None and not common["is_extra"] and name != "report_every"
    return Field(name, label, kind, default, _slider(default, kind) if has_slider else None, **common)


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def _literals(annotation: Any) -> list[Any]:
    literals = [each for each in _alternatives(annotation) if typing.get_origin(each) is typing.Literal]
    return [value for each in literals for value in typing.get_args(each)]


def _kind(default: Any, annotation: Any, control: Control | None, is_parameter: bool) -> str | None:
    """None for what a form cannot give, such as a graph or a function."""
    named = _alternatives(annotation)
    if set(typing.get_args(Source)) <= set(named):
        return fields.FILE
    if isinstance(default, bool):
        return fields.SWITCH
    has_fine_steps = control is not None and (control.step or 1) % 1 != 0
    if is_parameter or has_fine_steps or float in named or annotation == "float":
        return fields.NUMBER
    if isinstance(default, numbers.Real):
        return fields.WHOLE if isinstance(default, numbers.Integral) else fields.NUMBER
    if default is not None:
        return _KINDS.get(type(default))
    if annotation is inspect.Parameter.empty:
        return None
    return next((kind for each, kind in _KINDS.items() if each in named or each.__name__ == annotation), None)


def _slider(default: float, kind: str) -> tuple[float, float, float] | None:
    if not math.isfinite(default):
        return None
    reach = _SLIDER_REACH * abs(default) or 1
    if kind == fields.WHOLE:
        reach = max(reach, 10)
    step = max(_round_step(reach), 1) if kind == fields.WHOLE else _round_step(reach)
    high = float(f"{math.ceil(round(reach / step, 6)) * step:.6g}")
    return (-high if default < 0 else 0, high, step)


def _round_step(span: float) -> float:
    """A power of ten that cuts the span into 30 to 300 steps."""
    return float(10.0 ** math.floor(math.log10(span / 30 or 1)))
