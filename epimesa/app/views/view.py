"""What every view does, and how it describes whoever was picked."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from epimesa.app.limits import MOST_PEOPLE, check_limit
from epimesa.app.views.picture import Picture
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import style
from epimesa.results.result import Result


@dataclass(frozen=True)
class Pick:
    """A person's `unique_id`, or a city's position in the world's list."""

    person: int | None = None
    city: int | None = None


@dataclass(frozen=True)
class Details:
    title: str
    values: tuple[tuple[str, str], ...] = ()


class View:
    def __init__(self, model: EpidemicModel) -> None:
        self.model = model
        self.states = model.disease.states
        self.colours = style.colours(self.states)
        self.infected = [self.states.index(state) for state in model.disease.infected_states]

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        raise NotImplementedError

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        """What is nearest to a click, at these shares of a picture's width and height."""
        raise NotImplementedError

    def details(self, picked: Pick | None) -> Details | None:
        if picked is None:
            return None
        return self._person(picked.person) if picked.city is None else self._city(picked.city)

    def _person(self, unique_id: int | None) -> Details:
        if not self.model._simulation.tracked:
            check_limit(
                "To pick one of them, the number of people", sum(self.model.counts.values()), MOST_PEOPLE
            )
        people = self.model.population.to_frame()
        if unique_id not in people.index:
            return Details(f"Agent {unique_id} is not in the population now")
        features = people.loc[[unique_id]].astype(object).iloc[0]
        return Details(f"Agent {unique_id}", tuple((name, _text(each)) for name, each in features.items()))

    def _city(self, place: int) -> Details:
        geography, counts = self.model._system.geography, self.model._simulation.counts[place]
        labels: tuple[Hashable, ...] = geography.labels or ()
        sizes = {"people now": counts.sum(), "usual population": geography.capacity[place]}
        values = {**dict(zip(self.states, counts, strict=True)), **sizes}
        return Details(
            f"City {labels[place]}", tuple((name, f"{each:,.0f}") for name, each in values.items())
        )


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "∞" if value == math.inf else f"{value:.4g}"
    return str(value)
