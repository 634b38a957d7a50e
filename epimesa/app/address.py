"""The browser's address, as in `?model=teleport&seed=3&movement=walk`.

Anybody can send a link, so an address only chooses among the served models, and gives only what their forms
offer. It holds no files, and no free text, which a model might take for a path or for code.
"""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode

from epimesa.app import fields
from epimesa.app.fields import Field
from epimesa.app.steering import schedulers
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.controls import SEED, UNTIL, fields_of
from epimesa.scenarios.settings import declared
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.support.errors import EpimesaError, one_of, positive, whole

FITTED = "best-fit"  # the name of the model that the calibration page made, which only its own tab has
RUN = "run"  # the page that an address with a model means, whatever the app opens on
_LONGEST = 4000
# A setting with one of these names is written with the prefix. Solara reads the last two itself.
_RESERVED = ("page", "model", "seed", "until", "scheduler", "dt", "probability", "kernelid", "modelid")
_PREFIX = "set."
_SWITCH = {"yes": True, "no": False}
_SCHEDULERS = {kind.__name__: kind for kind in schedulers.BY_LABEL.values()}


@dataclass(frozen=True)
class Address:
    """Without a `config`, it names a page alone."""

    page: str
    model: str = ""
    config: Configuration | None = None
    until: float | None = None

    def query(self, usual_page: str) -> str:
        page = {} if self.page == (RUN if self.config else usual_page) else {"page": self.page}
        return urlencode(page | self.model_part())

    def model_part(self) -> dict[str, str]:
        config = self.config
        if config is None:
            return {}
        parts = {"model": self.model, "seed": str(config.seed)}
        choices = {each.name: each.choices for each in fields_of(config)}
        for name, value in sorted(config.settings.items()):
            if (text := _text_of(value, choices.get(name, {}))) is not None:
                parts[_PREFIX + name if name in _RESERVED else name] = text
        if config.scheduler is not None:
            parts["scheduler"] = type(config.scheduler).__name__
        if isinstance(config.scheduler, FixedStep):
            parts |= {"dt": _number_text(config.scheduler.dt), "probability": config.scheduler.probability}
        return parts | ({} if self.until is None else {"until": _number_text(self.until)})


def _text_of(value: Any, choices: Mapping[str, Any]) -> str | None:
    if choices:
        return next((text for text, each in choices.items() if each == value), None)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _number_text(value) if isinstance(value, numbers.Real) else None


def _number_text(value: Any) -> str:
    return repr(float(value)).removesuffix(".0")


def read_address(
    query: str, models: Mapping[str, Configuration], pages: Collection[str], usual_page: str
) -> Address:
    if len(query) > _LONGEST:
        raise EpimesaError(f"It has {len(query):,} characters, above the limit of {_LONGEST:,}.")
    parts = dict(parse_qsl(query))
    page = one_of(parts.get("page", RUN if "model" in parts else usual_page), pages, "page")
    if "model" not in parts:
        return Address(page)
    if parts["model"] == FITTED and FITTED not in models:
        raise EpimesaError(
            "It names a fit, which lasts only until its tab is closed or reloaded. Fit the model again."
        )
    model = one_of(parts["model"], models, "model")
    config = models[model]
    # The seed that a model came with may be longer than any that can be typed.
    if parts.get("seed", str(config.seed)) != str(config.seed):
        config = config.changed(seed=whole(SEED.read(parts["seed"]), "The seed"))
    if "scheduler" in parts and "scheduler" in config.keywords:
        config = config.changed(scheduler=_scheduler(parts))
    texts = {name.removeprefix(_PREFIX): text for name, text in parts.items() if name not in _RESERVED}
    until = positive(UNTIL.read(parts["until"]), "The end time") if "until" in parts else None
    return Address(page, model, _with_settings(config, texts), until)


def _scheduler(parts: Mapping[str, str]) -> Any:
    kind = _SCHEDULERS[one_of(parts["scheduler"], _SCHEDULERS, "scheduler")]
    if kind is not FixedStep:
        return kind()
    usual = schedulers.FIRST_STEP
    dt = Field("dt", schedulers.LABELS["dt"], fields.NUMBER, usual.dt).read(parts.get("dt", ""))
    return FixedStep(dt, parts.get("probability", usual.probability))


def _with_settings(config: Configuration, texts: dict[str, str]) -> Configuration:
    """What else a form offers is known only from a model, and may depend on the settings that were read before."""
    controls = declared(config.subject, "controls", Mapping)
    offered, is_complete = [each for each in fields_of(config) if each.name in controls], False
    while True:
        read = {each.name: _value(each, texts.pop(each.name)) for each in offered if each.name in texts}
        config = config.with_settings(read)
        if not texts:
            return config
        if is_complete and not read:
            raise EpimesaError(f"{config.title} has no setting {next(iter(texts))[:40]!r}.")
        offered, is_complete = fields_of(config, config.build()), True


def _value(field: Field, text: str) -> Any:
    if field.kind in (fields.TEXT, fields.FILE):
        raise EpimesaError(f"“{field.label}” cannot be set by a link.")
    if field.kind in (fields.NUMBER, fields.WHOLE):
        return field.read(text)
    choices = field.choices if field.kind == fields.CHOICE else _SWITCH
    return choices[one_of(text, choices, f"value of “{field.label}”,")]
