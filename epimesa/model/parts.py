"""Refusing a change to a model's parts that the model would not see."""

from typing import Any

from epimesa.engine.setup import Setup
from epimesa.support.errors import EpimesaError
from epimesa.worlds.layers import Layers


class ReadOnce:
    """The attributes that were read when the model was built. A part lists them in `_read_once`, with the fix."""

    def __init__(self, setup: Setup) -> None:
        parts: list[Any] = [setup.disease, setup.world, setup.scheduler, setup.demography]
        self._values = []
        for part in parts:
            parts += part.layers.values() if isinstance(part, Layers) else ()
            for name in getattr(part, "_read_once", ()):
                self._values.append((part, name, getattr(part, name, None)))
                parts.append(self._values[-1][-1])

    def check(self) -> None:
        for part, name, value in self._values:
            now = getattr(part, name, None)
            if now is not value and not (isinstance(now, str | float | int | tuple) and now == value):
                fix = part._read_once[name] or "Set it back, and build a new model with the new value"
                raise EpimesaError(
                    f"{type(part).__name__}.{name} was changed to {now!r}, but this model read it once, "
                    f"when it was built. {fix}."
                )
