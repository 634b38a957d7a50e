"""Making a model from a seed, whichever way the user described it."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.origin import Origin
from epimesa.support.errors import EpimesaError, unknown

ModelLike = EpidemicModel | Callable[..., EpidemicModel]

_UNEXPECTED_KEYWORD = re.compile(r"unexpected keyword argument '(\w+)'")


@dataclass(frozen=True)
class Maker:
    """A model or a model class, with settings. Calling it with a seed gives a model that is ready to run.

    Settings go to the constructor, but for those in `parameter_names`, which go into `model.params`.
    """

    model: Any
    settings: Mapping[str, Any] = field(default_factory=dict)
    parameter_names: frozenset[str] = frozenset()
    start: str = "initial"

    def __post_init__(self) -> None:
        if isinstance(self.model, EpidemicModel):
            if self.start == "initial":
                self.model._warn_of_later_params()
            object.__setattr__(self, "model", self.model._replicates(self.start))

    def __call__(self, seed: Any) -> EpidemicModel:
        made = self.construct(seed)
        if changes := {name: value for name, value in self.settings.items() if name in self.parameter_names}:
            made.params.update(changes)
        return made

    def construct(self, seed: Any) -> EpidemicModel:
        if isinstance(self.model, Origin):
            return self.model.replicate(seed)  # type: ignore[no-any-return]
        made = self.model(**self.keywords, rng=seed)
        if not isinstance(made, EpidemicModel):
            raise _NotAModel(f"Expected an EpidemicModel, but {self.title} gave {made!r}.")
        return made

    @property
    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name not in self.parameter_names}

    @property
    def title(self) -> str:
        return str(getattr(self.model, "__name__", type(self.model).__name__))


class _NotAModel(EpimesaError):
    pass


def check_model(model: Any) -> None:
    if not callable(model) and not isinstance(model, EpidemicModel):
        raise EpimesaError(
            f"Expected an EpidemicModel, or a class of them that takes rng=, but got {model!r}."
        )


def checked_maker(model: Any, settings: Mapping[str, Any], seed: int) -> Maker:
    """Sort the settings into keywords and parameters, and refuse a call with which no run could work.

    An error that may be due to these values alone is left for the run to meet.
    """
    if isinstance(model, EpidemicModel):
        maker = Maker(model, settings, frozenset(settings))
        _check_parameters(maker, model, [])
        return maker
    check_model(model)
    arguments = inspect.signature(model).parameters.values()
    named = [each.name for each in arguments if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in arguments)
    maker = Maker(model, settings, frozenset(() if takes_any else set(settings) - set(named)))
    _check_call(maker, named)
    maker, made = _try_out(maker, seed)
    if made is not None:
        _check_parameters(maker, made, named)
        _check_seed_is_used(maker, made, seed)
    return maker


def _check_call(maker: Maker, named: list[str]) -> None:
    try:
        inspect.signature(maker.model).bind(**maker.keywords, rng=None)
    except TypeError as error:
        if "'rng'" in str(error):
            raise _takes_no_seed(maker) from None
        for name in sorted(maker.parameter_names):
            raise unknown("setting", name, set(named) - {"rng"}, f"of {maker.title}") from None
        raise EpimesaError(
            f"{maker.title} cannot be called: {error}. Give it a value, or a default."
        ) from None


def _try_out(maker: Maker, seed: int) -> tuple[Maker, EpidemicModel | None]:
    """Only a call shows which keywords a constructor with `**kwargs` really takes."""
    try:
        return maker, maker.construct(seed)
    except _NotAModel:
        raise
    except Exception as error:
        refused = _UNEXPECTED_KEYWORD.search(str(error)) if isinstance(error, TypeError) else None
        if not refused or refused[1] not in maker.keywords:
            return maker, None
        return _try_out(replace(maker, parameter_names=maker.parameter_names | {refused[1]}), seed)


def _check_parameters(maker: Maker, made: EpidemicModel, keywords: list[str]) -> None:
    for name in sorted(maker.parameter_names):
        if name not in made.params:
            known = [each for each in dict.fromkeys([*keywords, *made.params]) if each != "rng"]
            raise unknown("setting", name, known, f"of {maker.title}")


def _check_seed_is_used(maker: Maker, made: EpidemicModel, seed: int) -> None:
    """A constructor may derive the model's seed from `rng`, but must not drop it."""
    if made.seed == seed:
        return
    if maker.construct(seed).seed != made.seed or maker.construct(seed ^ 1).seed == made.seed:
        raise _takes_no_seed(maker)


def _takes_no_seed(maker: Maker) -> EpimesaError:
    return EpimesaError(
        f"The runs of {maker.title} do not follow from their seeds. Let it take rng=None, "
        "and pass that on, as in super().__init__(..., rng=rng)."
    )
