"""Checking the names and amounts that actions and edits are given."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from epimesa.engine.system import System
from epimesa.support.errors import EpimesaError, finite, unknown, whole
from epimesa.support.errors import fraction as checked_fraction


def checked_changes(params: Mapping[str, float], changes: Mapping[str, Any]) -> dict[str, float]:
    for name in changes:
        if name not in params:
            raise unknown("parameter", name, params)
    return {name: finite(value, f"The parameter {name}") for name, value in changes.items()}


def state_number(system: System, state: str | None) -> int:
    if state not in system.states:
        raise unknown("state", state, system.states)
    return system.states.index(state)


def place_numbers(system: System, city: Hashable | list[Hashable] | None) -> list[int]:
    """The places that a `city` argument means: all, one, or a list of them."""
    if city is None:
        return list(range(system.place_count))
    if system.geography.labels is None:
        raise EpimesaError(f"city={city!r} was given, but this world has no cities; leave it out.")
    numbers = system.geography.place_numbers
    cities = list(city) if isinstance(city, list | set | range | np.ndarray) else [city]
    for each in cities:
        if each not in numbers:
            raise unknown("city", each, numbers)
    return list(dict.fromkeys(numbers[each] for each in cities))


def check_amount(number: float | None, fraction: float | None) -> None:
    if (number is None) == (fraction is None):
        raise EpimesaError("Give either number= or fraction= of the people to move, and not both.")
    if number is None:
        checked_fraction(fraction, "The fraction")
    else:
        whole(number, "The number of people")
