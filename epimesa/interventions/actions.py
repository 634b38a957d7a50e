"""Built-in actions for interventions.

They use only a model's `params`, `counts`, `add` and `move`, so the ODE can apply them too.
"""

from collections.abc import Mapping
from typing import Any

from epimesa.disease.channels import Kind
from epimesa.disease.process import check_values
from epimesa.disease.states import as_name
from epimesa.engine.system import System
from epimesa.interventions.checks import check_amount, checked_changes, place_numbers, state_number
from epimesa.support.errors import EpimesaError, whole


class Action:
    """A function of the model that can be checked before the run, and that says what it does."""

    def __call__(self, model: Any) -> None:
        raise NotImplementedError

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        raise NotImplementedError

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
    """Set counts to these values, as in `SetCounts({"X": 50})`, by adding or removing at random."""

    def __init__(self, counts: Mapping[str, int]) -> None:
        self.counts = _whole_counts(counts)

    def __call__(self, model: Any) -> None:
        model.counts.update(self.counts)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        for state in self.counts:
            state_number(system, state)


class AddPeople(Action):
    """Add people, as in `AddPeople({"S": 30, "I": 60})`. Without a `city` they spread by city size."""

    def __init__(self, counts: Mapping[str, int], city: Any = None) -> None:
        self.counts, self.city = _whole_counts(counts), city

    def __call__(self, model: Any) -> None:
        for state, number in self.counts.items():
            model.add(state, number, city=self.city)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        place_numbers(system, self.city)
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
    ) -> None:
        check_amount(number, fraction)
        self.source, self.target, self.number, self.fraction = source, target, number, fraction
        self.city, self.to_city = city, to_city

    def __call__(self, model: Any) -> None:
        model.move(
            self.source,
            self.target,
            self.number,
            fraction=self.fraction,
            city=self.city,
            to_city=self.to_city,
        )

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        for state in (self.source, self.target):
            state_number(system, state)
        place_numbers(system, self.city)
        place_numbers(system, None if self.to_city is None else [self.to_city])


class Vaccinate(Action):
    """Make a fraction of the susceptible immune, everywhere or in a `city` or a list of them.

    They leave `source`, by default the state that the first infection leaves, for `target`: by default V
    if the disease has that state, and otherwise R.
    """

    def __init__(
        self, fraction: float, *, source: str | None = None, target: str | None = None, city: Any = None
    ) -> None:
        check_amount(None, fraction)
        self.fraction, self.source, self.target, self.city = fraction, as_name(source), as_name(target), city

    def __call__(self, model: Any) -> None:
        self._as_move(model._system)(model)

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        self._as_move(system)._check(system, params)

    def _as_move(self, system: System) -> MovePeople:
        susceptible = [channel.source for channel in system.channels if channel.kind is Kind.INFECTION]
        target = self.target or next((state for state in ("V", "R") if state in system.states), None)
        if target is None:
            raise EpimesaError(
                "Vaccinate needs a state for the immune, and this disease has neither V nor R. "
                "Give target=, or add one with Disease(..., states=[..., 'V'])."
            )
        source = self.source or next(iter(susceptible), None) or system.states[0]
        return MovePeople(source, target, fraction=self.fraction, city=self.city)


def _whole_counts(counts: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(counts, Mapping):
        raise EpimesaError(
            f"The counts are {counts!r}; give a mapping of states to numbers, as in {{'I': 5}}."
        )
    return {state: whole(number, f"The number of {state}") for state, number in counts.items()}
