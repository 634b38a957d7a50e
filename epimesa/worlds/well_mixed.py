"""A crowd in which everybody meets everybody."""

from collections.abc import Mapping
from typing import Any, ClassVar

from epimesa.disease.process import Process
from epimesa.engine.geography import Geography, Layer, Mixing, Start
from epimesa.support.errors import one_of
from epimesa.worlds.base import World, one_place, refuse_own_exposure

MIXINGS = {"frequency": Mixing.FREQUENCY, "density": Mixing.DENSITY, "capacity": Mixing.CAPACITY}


class WellMixed(World):
    """Everybody has the same exposure: I/N for `mixing="frequency"`, I for `"density"`, and I/N₀ for
    `"capacity"`. N counts the people in all states now, and N₀ those at the start."""

    _read_once: ClassVar[Mapping[str, str]] = {"mixing": ""}

    def __init__(self, mixing: str = "frequency") -> None:
        self.mixing = one_of(mixing, MIXINGS, "mixing")

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        refuse_own_exposure(self)
        return one_place(Layer(MIXINGS[self.mixing]), disease, initial)

    def __repr__(self) -> str:
        return f"WellMixed(mixing={self.mixing!r})"
