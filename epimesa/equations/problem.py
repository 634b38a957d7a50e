"""What the equations take from a model: its description and its initial state, or a refusal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.agents.feature_sources import FeatureSources
from epimesa.agents.population import LENGTHS, SINCE, Population
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel
from epimesa.disease.durations import Law
from epimesa.disease.formula import POPULATION_SIZE, TIME
from epimesa.engine.geography import Mixing
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import NO_RATE, System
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
    entries: Floats  # by state: those who were put there by hand
    openness: Floats  # by place: what a quarantine leaves of travel
    contacts: Floats  # and of exposure
    interventions: tuple[Intervention, ...]
    feature_sources: FeatureSources

    def exposure_scale(self, contacts: Floats) -> Floats:
        """By place, what multiplies I (or I/N, under frequency mixing) in the exposure."""
        geography = self.system.geography
        return contacts / (np.maximum(geography.capacity, 1) if geography.mixing is Mixing.CAPACITY else 1)

    def road_weights(self, openness: Floats) -> Floats:
        """A road is as open as its stricter end."""
        travel = self.system.geography.travel
        if travel is None:
            return np.zeros(0)
        return travel.roads.weights * np.minimum(openness[travel.roads.rows], openness[travel.roads.columns])

    def readable(
        self, counts: Floats, t: float, params: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """What a formula can read, where there are these counts."""
        by_state = dict(zip(self.system.states, np.maximum(counts, 0).tolist(), strict=True))
        return {
            POPULATION_SIZE: max(float(counts.sum()), 0.0),
            **(params or self.params),
            **by_state,
            TIME: t,
        }

    def remembers(self, channel: Channel) -> bool:
        """Whether a channel's duration needs a clock. An exponential one is a rate, unless its mean is
        changed on the way, which leaves the durations already drawn as they are."""
        return channel.duration is not None and (
            channel.duration._law is not Law.EXPONENTIAL or self.law_changes(channel)
        )

    def law_changes(self, channel: Channel | None) -> bool:
        """Whether an intervention sets a parameter that the channel's duration reads."""
        actions = [each.action for each in self.interventions]
        changed = [name for action in actions if isinstance(action, SetParameters) for name in action.values]
        arguments = channel.duration.arguments.values() if channel and channel.duration else ()
        return any(each.reads(changed) for each in arguments)

    @property
    def has_memory(self) -> bool:
        return any(map(self.remembers, self.system.channels))


def as_model(model: Any) -> EpidemicModel:
    """The model as it was when its run began, or one made by a model class. It is only to be read."""
    return model._at_start() if isinstance(model, EpidemicModel) else build(model, 0)


def problem_of(model: EpidemicModel) -> Problem:
    """The model as it stands at time 0. Nothing is refused here."""
    model = model._at_start()
    start = model._simulation
    run, roads, unrestricted = start.run, start.tables.roads, np.ones(start.system.place_count)
    return Problem(
        system=start.system,
        params=dict(start.params),
        counts=start.counts.astype(float),
        entries=run.tallies[run.outcomes.count : -1].astype(float),
        openness=roads.openness.copy() if roads else unrestricted,
        contacts=roads.contacts.copy() if roads else unrestricted,
        interventions=model.interventions,
        feature_sources=model._setup.feature_sources,
    )


def problem_of_equals(model: EpidemicModel, method: str) -> Problem:
    """The problem of a model whose people are alike, and which runs no code of the user's but formulas."""
    model = model._at_start()
    refuse_hooks(model, method)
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
    """What makes it matter who is who, in words, if anything does."""
    system, feature_sources = model._system, model._setup.feature_sources
    for formula in system.formulas():
        for name in system.personal_names:
            if formula.reads([name]):
                return f"{formula.what[0].lower()}{formula.what[1:]} reads each person's {name}"
    for name in MULTIPLIERS:
        sources = [feature_sources.source(kind, name) for kind in feature_sources.types]
        if not all(each is None or each.initial is None or np.all(each.initial == 1) for each in sources):
            return f"they have their own {name}"
    return _edited_by_hand(model._at_start()._simulation)


def _edited_by_hand(start: Simulation) -> str | None:
    if start.written & CLOCK_COLUMNS and start.system.has(*NO_RATE):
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
