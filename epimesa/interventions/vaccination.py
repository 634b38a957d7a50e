"""Vaccination, as an intervention."""

from collections.abc import Mapping
from typing import Any

from epimesa.agents.selection import chosen_groups, is_mask, kept_choice
from epimesa.disease.channels import Kind
from epimesa.disease.states import as_name
from epimesa.engine.system import System
from epimesa.interventions.actions import Action
from epimesa.interventions.checks import check_amount, place_numbers, state_number
from epimesa.support.errors import EpimesaError
from epimesa.support.labels import listed


class Vaccinate(Action):
    """Make a `fraction` of the susceptible immune, or a `number` of them, chosen at random.

        Every(1, Vaccinate(number=5000, group=["65+", "20-64"]))      # the old first
        At(30, Vaccinate(0.8, where=lambda age: age > 65))

    Args:
        fraction: The share of those who qualify.
        number: The doses. Only people in `source` get one, and doses that are left over are not kept.
        group: One group or a list, which doses go down in order. Groups in an inner list share a rank.
        where: Who qualifies: a function of the people's columns, a mask over the population, or some people.
            A function that reads only the groups' columns needs no agents.
        source: The state that they leave; by default the one that the first infection leaves.
        target: The state that they enter; by default V if the disease has it, and otherwise R.
        city: One city, or a list of cities that share the doses.
    """

    def __init__(
        self,
        fraction: float | None = None,
        *,
        number: int | None = None,
        group: Any = None,
        where: Any = None,
        source: str | None = None,
        target: str | None = None,
        city: Any = None,
    ) -> None:
        check_amount(number, fraction)
        self.fraction, self.number, self.group, self.where = fraction, number, group, kept_choice(where)
        self.source, self.target, self.city = as_name(source), as_name(target), city

    def __call__(self, model: Any) -> None:
        system = model._system
        source, target = self._states(system)
        groups = chosen_groups(system, model.params, model.t, self.where)
        ranks = self._ranks(system)
        if groups is not None:
            ranks = [[place for place in rank if groups[place]] for rank in ranks]
        ranks, left = [rank for rank in ranks if rank], self.number
        if groups is None:
            model._move_chosen(source, target, left, self.fraction, ranks, self.where)
            return
        labels, kind = system.geography.labels, system.geography.place_name
        if left is None and system.geography.has_groups:  # so that each group has that very coverage
            ranks = [[place] for rank in ranks for place in rank]
        for rank in ranks:
            places = {} if labels is None else {kind: [labels[place] for place in rank]}
            if left is None:
                model.move(source, target, fraction=self.fraction, **places)
            elif left > 0:
                left -= model.move(source, target, left, **places)

    @property
    def _may_name_people(self) -> bool:
        return self.where is not None

    def _check(self, system: System, params: Mapping[str, float]) -> None:
        for state in self._states(system):
            state_number(system, state)
        self._ranks(system)
        chosen_groups(system, params, 0.0, self.where)
        if is_mask(self.where) and system.has(Kind.BIRTH, Kind.ARRIVAL, Kind.DEATH):
            raise EpimesaError(
                "where= is a mask, but people come and go in this model, so it would soon mean others. "
                "Give a function such as lambda age: age > 65, or the people themselves."
            )

    def _ranks(self, system: System) -> list[list[int]]:
        """The places, in order of priority. Each counts where it is first named."""
        if self.group is None or not system.geography.has_groups:
            return [place_numbers(system, self.city, self.group)]
        ranks, seen = [], set[int]()
        for each in listed(self.group, system.geography.place_numbers):
            ranks.append([place for place in place_numbers(system, self.city, each) if place not in seen])
            seen.update(ranks[-1])
        is_ordered = self.number is not None and not isinstance(self.group, set | frozenset)
        return ranks if is_ordered else [sorted(seen)]

    def _states(self, system: System) -> tuple[str, str]:
        susceptible = [channel.source for channel in system.channels if channel.kind is Kind.INFECTION]
        target = self.target or next((state for state in ("V", "R") if state in system.states), None)
        if target is None:
            raise EpimesaError(
                "Vaccinate needs a state for the immune, and this disease has neither V nor R. "
                "Give target=, or add one with Disease(..., states=[..., 'V'])."
            )
        return self.source or next(iter(susceptible), None) or system.states[0], target
