"""Finding out whether a model class builds the same model for every seed, so that one build can serve all.

The constructor is called once with a stand-in for the seed, which it can do nothing with but hand to
`EpidemicModel`. If it touches the stand-in, or afterwards asks the model for anything that depends on the
seed, then it is built anew for every run.
"""

import functools
import inspect
import random
from dataclasses import replace
from typing import Any, NoReturn

import cloudpickle
import numpy as np

from epimesa.experiments.makers import Maker
from epimesa.model.epidemic_model import EpidemicModel

# What a constructor can read of its model without learning anything of the seed.
_HARMLESS = frozenset(
    {"params", "disease", "scheduler", "demography", "report_every", "t", "running", "interventions"}
    | {"intervene", "_constructor_call", "_simulation", "_stepper", "_blueprint"}
)


class _Touched(BaseException):
    """No `Exception`, so that a constructor's own handlers let it through."""


def _touch(*arguments: Any) -> NoReturn:
    raise _Touched


_USES = "getattribute bool eq ne lt le gt ge hash repr str format index int float neg abs iter len"
_OPERATORS = "add sub mul truediv floordiv mod divmod pow and or xor lshift rshift"
_SealedSeed = type(
    "SealedSeed",
    (),
    dict.fromkeys(
        [f"__{use}__" for use in _USES.split()]
        + [f"__{side}{operator}__" for operator in _OPERATORS.split() for side in ("", "r")],
        _touch,
    ),
)


class _Watcher(EpidemicModel):
    """Stands between a user's class and `EpidemicModel`."""

    def __init__(self, *args: Any, rng: Any = None, **kwargs: Any) -> None:
        if type(rng) is not _SealedSeed and "_original" not in vars(self):
            raise _Touched
        own = set(vars(self))
        super().__init__(*args, rng=0, **kwargs)
        names = {name for name in {*vars(self), *dir(EpidemicModel)} - own if not name.startswith("__")}
        self._off_limits = names - _HARMLESS

    def __getattribute__(self, name: str) -> Any:
        if name in object.__getattribute__(self, "__dict__").get("_off_limits", ()):
            raise _Touched
        return super().__getattribute__(name)


@functools.lru_cache(maxsize=16)
def _watched(model_class: type) -> type:
    return type(model_class.__name__, (model_class, _Watcher), {})


def is_seed_free(maker: Maker, made: EpidemicModel) -> bool:
    """Whether `made`, fresh from the maker, is what any other seed would give, but for the seed itself."""
    is_model = isinstance(maker.model, EpidemicModel)
    if is_model and type(made).__init__ is EpidemicModel.__init__:
        return True
    if not is_model and not inspect.isclass(maker.model):
        return False
    before = shared_randomness()
    try:
        # Equal builds also rule out, as far as anything can, a constructor that reads something that changes.
        is_same = _replicates_blindly(made) if is_model else _description(_probe(maker)) == _description(made)
    except (_Touched, Exception):
        return False
    return is_same and shared_randomness() == before


def _probe(maker: Maker) -> EpidemicModel:
    return replace(maker, model=_watched(maker.model))(_SealedSeed())


def _replicates_blindly(model: EpidemicModel) -> bool:
    """Replicates share their original's description, so only what the constructor does by hand can differ."""
    model_class: Any = type(model)
    probe: Any = object.__new__(_watched(model_class))
    vars(probe).update(_original=model)
    model._constructor_call.follow(probe, _SealedSeed())  # type: ignore[arg-type]
    return bool(probe._simulation.journal == model._simulation.journal[: model._constructor_call.deeds])


def shared_randomness() -> tuple[Any, ...]:
    """The state of Python's and NumPy's global generators."""
    _, key, *position = np.random.get_state()
    return random.getstate(), np.asarray(key).tobytes(), position


def _description(model: EpidemicModel) -> bytes:
    simulation = model._simulation
    return bytes(cloudpickle.dumps((model._setup, simulation.params, simulation.journal)))
