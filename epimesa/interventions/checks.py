"""Checking the names and amounts that actions and edits are given."""

from collections.abc import Mapping
from typing import Any

from epimesa.engine.geography import CITY, GROUP
from epimesa.engine.system import System
from epimesa.support.errors import EpimesaError, finite, unknown, whole
from epimesa.support.errors import fraction as checked_fraction
from epimesa.support.labels import label_numbers


def checked_changes(params: Mapping[str, float], changes: Mapping[str, Any]) -> dict[str, float]:
    for name in changes:
        if name not in params:
            raise unknown("parameter", name, params)
    return {name: finite(value, f"The parameter {name}") for name, value in changes.items()}


def state_number(system: System, state: str | None) -> int:
    if state not in system.states:
        raise unknown("state", state, system.states)
    return system.states.index(state)


def place_numbers(system: System, city: Any = None, group: Any = None) -> list[int]:
    """The places that a `city` or a `group` argument means: all, one, or a list of them."""
    _check_kind(system, city, group)
    given = group if city is None else city
    if given is None:
        return list(range(system.place_count))
    return label_numbers(given, system.geography.place_numbers, system.geography.place_name)


def destination_number(system: System, to_city: Any = None, to_group: Any = None) -> int | None:
    """The one place that people are moved to, if any is given."""
    _check_kind(system, to_city, to_group, "to_")
    given, geography = to_group if to_city is None else to_city, system.geography
    return None if given is None else label_numbers([given], geography.place_numbers, geography.place_name)[0]


def _check_kind(system: System, city: Any, group: Any, prefix: str = "") -> None:
    geography = system.geography
    for kind, plural, given in ((CITY, "cities", city), (GROUP, "groups", group)):
        if given is not None and (geography.labels is None or geography.place_name != kind):
            fix = "leave it out" if geography.labels is None else f"write {prefix}{geography.place_name}="
            raise EpimesaError(f"{prefix}{kind}={given!r} was given, but this world has no {plural}; {fix}.")


def check_amount(number: float | None, fraction: float | None) -> None:
    if (number is None) == (fraction is None):
        raise EpimesaError("Give either number= or fraction= of the people to move, and not both.")
    if number is None:
        checked_fraction(fraction, "The fraction")
    elif isinstance(number, float) and 0 < number < 1:
        raise EpimesaError(f"The number of people is {number}; give a whole number, or fraction={number}.")
    else:
        whole(number, "The number of people")
