"""What the equations take from a model: its description and its initial state, or a refusal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.agents.feature_sources import FeatureSources
from epimesa.agents.population import LENGTHS, SINCE, Population
from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.durations import Law
from epimesa.disease.formula import POPULATION_SIZE, TIME, Formula
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import NO_RATE, TIME_IN_STATE, System
from epimesa.experiments.ensembles import build
from epimesa.interventions.actions import Action, SetParameters
from epimesa.interventions.timing import Intervention
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import EpimesaError, UnsupportedError

CLOCK_COLUMNS = {*SINCE.values(), *LENGTHS}
USE_AGENTS = "Use ensemble() for this model."


@dataclass(frozen=True)
class Problem:
    """A model at time 0, after whatever was done to it by hand before its run."""

    system: System
    params: Mapping[str, float]
    counts: Floats  # by place and state
    entries: Floats  # by group and state: those who were put there by hand
    openness: Floats  # by place: what a quarantine leaves of travel
    contacts: Floats  # and of exposure
    interventions: tuple[Intervention, ...]
    feature_sources: FeatureSources

    def exposure_scale(self, contacts: Floats) -> Floats:
        """By place, what multiplies I (or I/N, under frequency mixing) in the exposure."""
        return contacts * self.system.exposure_scale

    def road_weights(self, openness: Floats) -> Floats:
        """A road is as open as its stricter end."""
        travel = self.system.geography.travel
        if travel is None:
            return np.zeros(0)
        return travel.roads.weights * np.minimum(openness[travel.roads.rows], openness[travel.roads.columns])

    def readable(
        self, counts: Floats, t: float, params: Mapping[str, float] | None = None, place: int = 0
    ) -> dict[str, Any]:
        """What a formula can read in a place that has these counts."""
        by_state = dict(zip(self.system.states, np.maximum(counts, 0).tolist(), strict=True))
        size = max(float(counts.sum()), 0.0)
        return {POPULATION_SIZE: size, **self.settled_in(place, params), **by_state, TIME: t}

    def settled_in(self, place: int, params: Mapping[str, float] | None = None) -> dict[str, Any]:
        """The parameters, and the columns of this group."""
        columns = self.system.geography.columns
        return {**{name: columns[name][place] for name in self.system.group_names}, **(params or self.params)}

    def alike(self, formulas: Iterable[Formula]) -> list[Longs]:
        """The places, in sets within which these formulas read the same values of the groups' columns."""
        system, formulas = self.system, list(formulas)
        read = [name for name in system.group_names if any(each.reads([name]) for each in formulas)]
        if not read:
            return [np.arange(system.place_count)]
        table = np.column_stack([system.geography.columns[name].stored for name in read])
        kinds = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]

    def remembers(self, channel: Channel) -> bool:
        """Whether a channel's duration needs a clock. An exponential one is a rate, unless it stays as it was
        drawn while its mean changes: by an intervention, or with the group when it races another law."""
        if channel.duration is None:
            return False
        if channel.duration._law is not Law.EXPONENTIAL or self.law_changes(channel):
            return True
        return self.law_reads_group(channel) and not self.is_drawn_again(channel)

    def law_reads_group(self, channel: Channel) -> bool:
        return any(each.reads(self.system.group_names) for each in law_formulas([channel]))

    def is_drawn_again(self, channel: Channel) -> bool:
        """Whether a person who changes group draws this duration again, by the new group's law."""
        rivals = [c for c in self.system.channels if (c.kind, c.source) == (channel.kind, channel.source)]
        is_memoryless = all(each.duration and each.duration._law is Law.EXPONENTIAL for each in rivals)
        return (channel.kind is Kind.DEATH or is_memoryless) and any(map(self.law_reads_group, rivals))

    def law_changes(self, channel: Channel | None) -> bool:
        """Whether an intervention sets a parameter that the channel's duration reads."""
        return any(each.reads(self.changed_params) for each in law_formulas([channel] if channel else []))

    @property
    def changed_params(self) -> list[str]:
        actions = [each.action for each in self.interventions]
        return [name for action in actions if isinstance(action, SetParameters) for name in action.values]

    @property
    def has_memory(self) -> bool:
        return bool(loads_of(self.system)) or any(map(self.remembers, self.system.channels))


def law_formulas(channels: Iterable[Channel]) -> list[Formula]:
    return [formula for each in channels if each.duration for formula in each.duration.arguments.values()]


def loads_of(system: System) -> list[tuple[str, Formula]]:
    """Each infectiousness that follows the time in its state, with that state."""
    pairs = (pair for channel in system.channels for pair in channel.by.items())
    return list(dict.fromkeys(pair for pair in pairs if pair[1].reads([TIME_IN_STATE])))


def as_model(model: Any) -> EpidemicModel:
    """The model as it was when its run began, or one made by a model class. It is only to be read."""
    if not isinstance(model, EpidemicModel):
        return build(model, 0)
    model._warn_of_later_params()
    return model._at_start()


def problem_of(model: EpidemicModel) -> Problem:
    """The model as it stands at time 0. Nothing is refused here."""
    model = model._at_start()
    start = model._simulation
    run, roads, unrestricted = start.run, start.tables.roads, np.ones(start.system.place_count)
    return Problem(
        system=start.system,
        params=dict(start.params),
        counts=start.counts.astype(float),
        entries=run.tallies.reshape(run.group_count, -1)[:, run.outcomes.count : -1].astype(float),
        openness=roads.openness.copy() if roads else unrestricted,
        contacts=roads.contacts.copy() if roads else unrestricted,
        interventions=model.interventions,
        feature_sources=model._setup.feature_sources,
    )


def problem_of_equals(model: EpidemicModel, method: str) -> Problem:
    """The problem of a model whose people are alike, and which runs no code of the user's but formulas."""
    model = model._at_start()
    refuse_hooks(model, method)
    refuse_changed_contacts(model, method)
    if difference := how_people_differ(model):
        raise UnsupportedError(
            f"{method} cannot follow people who differ, and here {difference}. {USE_AGENTS}"
        )
    problem = problem_of(model)
    refuse_changing_laws(problem, method)
    for each in problem.interventions:
        if not isinstance(each.action, Action):
            raise UnsupportedError(
                f"{method} cannot express {each!r}, whose action is a function of the model. Use SetParameters, "
                "Vaccinate, MovePeople, AddPeople or SetCounts, or else ensemble()."
            )
    return problem


def refuse_hooks(model: EpidemicModel, method: str) -> None:
    if model._hooks:
        raise UnsupportedError(f"{method} cannot express the hook {', '.join(model._hooks)}. {USE_AGENTS}")


def refuse_loads(system: System, method: str) -> None:
    for _, formula in loads_of(system):
        raise UnsupportedError(
            f"{formula.what} reads time_in_state, which {method} cannot follow. Write the stage as a chain of "
            "states, each with its own infectiousness, or use ensemble()."
        )


def refuse_changed_contacts(model: EpidemicModel, method: str) -> None:
    start = model._at_start()._simulation
    if start.run.contacts.isolating:
        raise UnsupportedError(
            f"{method} cannot follow people who were isolated. Let them enter a state that is neither infectious "
            "nor susceptible, or use ensemble()."
        )
    if start.tables.contacts.edge_edits:
        raise UnsupportedError(
            f"{method} cannot follow edges that were changed by hand. Change the graph before you make the "
            "ContactNetwork, or use ensemble()."
        )


def refuse_changing_laws(problem: Problem, method: str) -> None:
    changing = [TIME, *problem.system.count_names(problem.params)]
    for channel in problem.system.channels:
        for formula in channel.duration.arguments.values() if channel.duration else ():
            if formula.reads(changing):
                raise UnsupportedError(
                    f"{formula.what} of {channel.name} reads the time or a count, and {method} needs a law "
                    f"that parameters settle. {USE_AGENTS}"
                )


def how_people_differ(model: EpidemicModel) -> str | None:
    """What makes it matter who is who, in words, if anything does. A load that is the same for all does not."""
    system, feature_sources = model._system, model._setup.feature_sources
    for formula in system.formulas():
        for name in system.personal_names:
            if formula.reads([name]) and not (name == TIME_IN_STATE and formula in system.loads):
                return f"{formula.what[0].lower()}{formula.what[1:]} reads each person's {name}"
    for name in MULTIPLIERS:
        sources = [feature_sources.source(kind, name) for kind in feature_sources.types]
        if not all(each is None or each.initial is None or np.all(each.initial == 1) for each in sources):
            return f"they have their own {name}"
    return _edited_by_hand(model._at_start()._simulation)


def _edited_by_hand(start: Simulation) -> str | None:
    if start.written & CLOCK_COLUMNS and (start.system.has(*NO_RATE) or loads_of(start.system)):
        return "somebody's age, lifespan, time in state or stage length was set by hand"
    for name in MULTIPLIERS if start.written else ():
        if (Population(start)[name] != 1).any():
            return f"somebody's {name} was set by hand"
    return None


def checked_times(times: Any) -> Floats:
    """Output times as an array, if they are in order from 0 on."""
    try:
        array = np.array(times, np.float64, ndmin=1)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if (
        array.ndim != 1
        or not len(array)
        or not np.isfinite(array).all()
        or (np.diff(array, prepend=0) < 0).any()
    ):
        raise EpimesaError(f"The times are {times!r}; give finite numbers in rising order, from 0 on.")
    return array


def rate_of(channel: Channel, values: Mapping[str, Any]) -> float:
    """The rate of a channel that has one, or whose duration is exponential."""
    if channel.duration is not None:
        return 1 / channel.duration._values(values)[0]
    assert channel.rate is not None
    return channel.rate(values)
