"""Closing cities and shielding groups, as an intervention."""

from collections.abc import Mapping
from typing import Any

from epimesa.engine.system import System
from epimesa.interventions.actions import Action
from epimesa.interventions.checks import place_numbers
from epimesa.support.errors import EpimesaError, fraction, non_negative


class Quarantine(Action):
    """Close the border of a city, of a list of them, or of all; or shield a `group`, or a list of them.

    `openness` multiplies travel in and out, and is 0 by default. `contacts` multiplies the exposure inside,
    and is 1 by default. Both hold until they are set again, so `Quarantine(city, openness=1)` lifts a quarantine.

    Groups have no border, and their people go on ageing. `contacts` multiplies the exposure of the members,
    and is 0 by default. `Quarantine(group="65+", contacts=1)` lifts it.
    """

    def __init__(
        self,
        city: Any = None,
        *,
        group: Any = None,
        openness: float | None = None,
        contacts: float | None = None,
    ) -> None:
        self.city, self.group = city, group
        self.openness = None if openness is None else fraction(openness, "openness")
        self.contacts = None if contacts is None else non_negative(contacts, "contacts")

    def __call__(self, model: Any) -> None:
        system = model._system
        self._check(system, model.params)
        openness, contacts = self.openness or 0.0, 1.0 if self.contacts is None else self.contacts
        if system.geography.has_groups:
            openness, contacts = 1.0, openness if self.contacts is None else contacts
        model._restrict(place_numbers(system, self.city, self.group), openness, contacts)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        if system.geography.labels is None:
            raise EpimesaError(
                "Quarantine closes cities, and this world has none. Use world=Cities(...) or Groups(...)."
            )
        place_numbers(system, self.city, self.group)
        if system.geography.has_groups and self.openness not in (None, 1):
            raise EpimesaError(
                f"openness is {self.openness:g}, but groups have no border to close. "
                "Give contacts= instead, which multiplies their exposure."
            )
