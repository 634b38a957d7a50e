"""Built-in actions for interventions.

They use only what the ODE's stand-in for a model has too, so the ODE can apply them.
"""

from collections.abc import Mapping
from typing import Any

from epimesa.disease.process import check_values
from epimesa.engine.system import System
from epimesa.interventions.checks import (
    check_amount,
    checked_changes,
    destination_number,
    place_numbers,
    state_number,
)
from epimesa.support.errors import EpimesaError, whole


class Action:
    """A function of the model that can be checked before the run, and that says what it does."""

    def __call__(self, model: Any) -> None:
        raise NotImplementedError

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        raise NotImplementedError

    @property
    def _may_name_people(self) -> bool:
        """Whether it holds something of the user's that may say who is who."""
        return False

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={each!r}" for name, each in vars(self).items() if each is not None)
        return f"{type(self).__name__}({given})"


class SetParameters(Action):
    """Give parameters new values, as in `SetParameters(beta=0.5)`."""

    def __init__(self, **values: float) -> None:
        self.values = checked_changes(values, values)

    def __call__(self, model: Any) -> None:
        model.params.update(self.values)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        changed = {**params, **checked_changes(params, self.values)}
        # What also reads other parameters can be judged only with their values at the time.
        unchanged = [name for name in params if name not in self.values]
        check_values(
            [each for each in system.channels if not any(f.reads(unchanged) for f in each.formulas())],
            changed,
        )

    def __repr__(self) -> str:
        return f"SetParameters({', '.join(f'{name}={each:g}' for name, each in self.values.items())})"


class SetCounts(Action):
    """Set counts to these values, as in `SetCounts({"X": 50})`, by adding or removing at random.

    With a `group`, or a list of them, the values are for those groups together.
    """

    def __init__(self, counts: Mapping[str, int], *, group: Any = None) -> None:
        self.counts, self.group = _whole_counts(counts), group

    def __call__(self, model: Any) -> None:
        if self.group is None:
            model.counts.update(self.counts)
            return
        places = place_numbers(model._system, group=self.group)
        for state, count in self.counts.items():
            excess = model._place_counts[places, state_number(model._system, state)].sum().item() - count
            if excess > 0:
                model.move(state, None, excess, group=self.group)
            elif excess < 0:
                model.add(state, -excess, group=self.group)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        place_numbers(system, group=self.group)
        for state in self.counts:
            state_number(system, state)


class AddPeople(Action):
    """Add people, as in `AddPeople({"S": 30, "I": 60})`. Without a `city` or a `group` they spread by size."""

    def __init__(self, counts: Mapping[str, int], city: Any = None, *, group: Any = None) -> None:
        self.counts, self.city, self.group = _whole_counts(counts), city, group

    def __call__(self, model: Any) -> None:
        for state, number in self.counts.items():
            model.add(state, number, **_given(city=self.city, group=self.group))

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        place_numbers(system, self.city, self.group)
        for state in self.counts:
            state_number(system, state)


class MovePeople(Action):
    """Move a `number` or a `fraction` of the people in one state to another, as `model.move` does."""

    def __init__(
        self,
        source: str,
        target: str,
        number: int | None = None,
        *,
        fraction: float | None = None,
        city: Any = None,
        to_city: Any = None,
        group: Any = None,
        to_group: Any = None,
    ) -> None:
        check_amount(number, fraction)
        self.source, self.target, self.number, self.fraction = source, target, number, fraction
        self.city, self.to_city, self.group, self.to_group = city, to_city, group, to_group

    def __call__(self, model: Any) -> None:
        places = _given(city=self.city, to_city=self.to_city, group=self.group, to_group=self.to_group)
        model.move(self.source, self.target, self.number, fraction=self.fraction, **places)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        for state in (self.source, self.target):
            state_number(system, state)
        place_numbers(system, self.city, self.group)
        destination_number(system, self.to_city, self.to_group)


def _given(**places: Any) -> dict[str, Any]:
    return {name: each for name, each in places.items() if each is not None}


def _whole_counts(counts: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(counts, Mapping):
        raise EpimesaError(
            f"The counts are {counts!r}; give a mapping of states to numbers, as in {{'I': 5}}."
        )
    return {state: whole(number, f"The number of {state}") for state, number in counts.items()}
