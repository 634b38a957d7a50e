"""Closing cities, as an intervention."""

from collections.abc import Mapping
from typing import Any

from epimesa.engine.system import System
from epimesa.interventions.actions import Action
from epimesa.interventions.checks import place_numbers
from epimesa.support.errors import EpimesaError, fraction, non_negative


class Quarantine(Action):
    """Close the border of a city, of a list of them, or of all.

    `openness` multiplies travel in and out, and `contacts` the exposure inside. Both hold until they are
    set again, so `Quarantine(city, openness=1)` lifts a quarantine.
    """

    def __init__(self, city: Any = None, *, openness: float = 0.0, contacts: float = 1.0) -> None:
        self.city = city
        self.openness, self.contacts = fraction(openness, "openness"), non_negative(contacts, "contacts")

    def __call__(self, model: Any) -> None:
        self._check(model._system, model.params)
        model._restrict(place_numbers(model._system, self.city), self.openness, self.contacts)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        if system.geography.labels is None:
            raise EpimesaError("Quarantine closes cities, and this world has none. Use world=Cities(...).")
        place_numbers(system, self.city)
