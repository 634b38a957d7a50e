"""What every view does: colouring people, and describing whoever was picked."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from epimesa.app.limits import MOST_PEOPLE, check_limit
from epimesa.app.views import rows
from epimesa.app.views.colouring import Colouring, FeatureColours
from epimesa.app.views.measures import VACCINATED
from epimesa.app.views.picture import Picture
from epimesa.app.views.vaccinated import Vaccinated
from epimesa.compiled.struct import Longs
from epimesa.disease.channels import Kind
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import style
from epimesa.results.result import Result

_NOT_FOR_COLOURING = ("state", "node", "city")  # the picture shows these already


@dataclass(frozen=True)
class Pick:
    """A person's `unique_id`, or the position of a city or a group in the world's list."""

    person: int | None = None
    city: int | None = None


@dataclass(frozen=True)
class Details:
    title: str
    values: tuple[tuple[str, str], ...] = ()


class View:
    """A subclass that draws people from their rows says so with `rows_for`: for at most how many it makes them."""

    rows_for = 0

    def __init__(self, model: EpidemicModel) -> None:
        self.model, disease = model, model.disease
        self.states = disease.states
        self.colours = style.colours(self.states)
        self.infected = tuple(self.states.index(state) for state in disease.infected_states)
        self.vaccinated = Vaccinated(model)
        self.has_rows = rows.may_have_rows(model, self.rows_for)
        columns = model.population.columns if self.has_rows else ()
        self.features = tuple(each for each in columns if each not in _NOT_FOR_COLOURING)
        self.feature: FeatureColours | None = None
        exposed = [each.source for each in disease.channels if each.kind is Kind.INFECTION]
        self._susceptible = tuple(self.states.index(str(each)) for each in exposed[:1])

    def pictures(self, result: Result, until: float, picked: Pick | None) -> list[Picture]:
        raise NotImplementedError

    def pick(self, picture: int, x: float, y: float) -> Pick | None:
        """What is nearest to a click, at these shares of a picture's width and height."""
        raise NotImplementedError

    def colour_by(self, feature: str | None) -> None:
        self.feature = None if feature is None else FeatureColours(self.model, feature)

    def by_state(self) -> Colouring:
        """The vaccinated, where they are told apart, have the code after the states'."""
        names, colours = list(self.states), list(self.colours.values())
        if self.vaccinated.state is not None:
            names, colours = [*names, VACCINATED], [*colours, style.unused_colour(colours, style.PURPLE)]
        return Colouring(names, colours, self.infected, self._susceptible)

    def codes(self) -> tuple[Longs, Colouring]:
        """Of the living, who must have rows."""
        if self.feature:
            return self.feature.now()
        states, ids = rows.states_and_ids(self.model)
        states[self.vaccinated.among(states, ids)] = len(self.states)
        return states, self.by_state()

    def details(self, picked: Pick | None) -> Details | None:
        if picked is None:
            return None
        return self._person(picked.person) if picked.city is None else self._city(picked.city)

    def _person(self, unique_id: int | None) -> Details:
        if not rows.has_rows(self.model):
            check_limit(
                "To pick one of them, the number of people", sum(self.model.counts.values()), MOST_PEOPLE
            )
        people = self.model.population.to_frame()
        if unique_id not in people.index:
            return Details(f"Agent {unique_id} is not in the population now")
        features = people.loc[[unique_id]].astype(object).iloc[0]
        if rows.are_isolated(self.model)[people.index == unique_id].any():
            features["isolated"] = True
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
