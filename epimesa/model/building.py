"""Turning a model's arguments into data, and refusing what cannot be simulated."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from epimesa.agents.demography import Demography
from epimesa.agents.feature import TYPE, label_array
from epimesa.agents.feature_sources import AgentTypes, FeatureSources
from epimesa.agents.person import Person, overrides
from epimesa.agents.population import STATE
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.disease import Disease
from epimesa.disease.formula import TIME
from epimesa.disease.process import Process, checked_params
from epimesa.disease.reactions import Reactions
from epimesa.disease.states import as_name
from epimesa.engine.geography import GROUP, Geography, Mixing
from epimesa.engine.people.tables import MULTIPLIERS, check_rows_fit
from epimesa.engine.setup import Setup
from epimesa.engine.system import NO_RATE, System
from epimesa.model.placing import classes_by_group, lay_out, with_everybody_placed
from epimesa.schedulers.base import Scheduler
from epimesa.support.errors import EpimesaError, UnsupportedError, positive, unknown
from epimesa.worlds.base import World, declared_params
from epimesa.worlds.well_mixed import WellMixed

HOOKS = ("step", "step_all", "on_transition", "__init__", "remove")
_FEWEST_DEFAULT_MAX_COUNT = 10**8
_GROWTH_THAT_EXPLODES = 100


def build_setup(
    disease: Process,
    initial: Mapping[str, Any] | None,
    *,
    world: World,
    scheduler: Scheduler,
    agent_type: AgentTypes,
    population: pd.DataFrame | None,
    demography: Demography | None,
    params: Mapping[str, float],
    report_every: float,
    step_every: float | None,
    rate_resolution: float,
    start_date: str | None,
    track_agents: bool | None,
    log_events: bool,
    log_transmissions: bool,
) -> Setup:
    _check_kinds(
        disease=disease,
        world=world,
        scheduler=scheduler,
        demography=demography,
        initial=initial,
        population=population,
    )
    if isinstance(disease, Reactions):
        extras = (
            demography,
            log_transmissions,
            track_agents,
            population is not None,
            agent_type is not Person,
        )
        if any(extras) or not isinstance(world, WellMixed):
            raise UnsupportedError(
                "Reactions have counts only, in a WellMixed world. Use a Disease for anything about people."
            )
    initial = None if initial is None else {as_name(state): each for state, each in initial.items()}
    table = pd.DataFrame() if population is None else world.order_people(population)
    geography, start = lay_out(world, disease, initial, None if population is None else table)
    size = int(start.counts.sum())
    placed = [STATE, geography.place_name] if geography.labels is not None else [STATE]
    mortal = bool(demography and demography.lifespan)
    features = table if population is None else table.drop(columns=placed, errors="ignore")
    classes = classes_by_group(agent_type, geography)
    if classes is not None:
        start, places = with_everybody_placed(start)
        agent_type = list(dict.fromkeys(classes))
        features = features.assign(**{TYPE: label_array(tuple[Any, ...](classes), as_text=False)[places]})
    feature_sources = FeatureSources(agent_type, features, world.features, size, mortal, classes)
    system = System(
        states=disease.states,
        channels=_channels(disease, geography, demography),
        geography=geography,
        infected_states=disease.infected_states,
        features=feature_sources.decoders,
        has_people=isinstance(disease, Disease),
        max_count=_max_count(disease, size),
        rate_resolution=positive(rate_resolution, "rate_resolution"),
        start_date=start_date,
    )
    values = checked_params({**declared_params(world), **disease.params, **params}, disease.states)
    _check_formulas(system, values, feature_sources)
    scheduler._check(system, values)
    hooks = [
        (kind.__name__, hook) for kind in feature_sources.types for hook in HOOKS if overrides(kind, hook)
    ]
    needs_rows = (
        system.needs_rows
        or hooks
        or log_transmissions
        or any(name in feature_sources.decoders for name in MULTIPLIERS)
    )
    if needs_rows and track_agents is False:
        raise UnsupportedError(
            "This model depends on who is who, so it cannot keep counts alone. Leave out track_agents=False."
        )
    if system.has_people and track_agents is not False:
        check_rows_fit(system, size)
    return Setup(
        disease,
        world,
        demography,
        scheduler,
        feature_sources,
        system,
        start,
        values,
        report_every=positive(report_every, "report_every"),
        step_every=None if step_every is None else positive(step_every, "step_every"),
        track_agents=True if needs_rows else track_agents,
        log_events=log_events,
        log_cases=log_transmissions,
        hooks=(*hooks, *[("City", "step")] * world.steps_its_cells),
    )


def _check_kinds(**arguments: Any) -> None:
    expected: dict[str, tuple[Any, str]] = {
        "disease": (Process, "SIR(beta=1.5, gamma=0.5)"),
        "world": (World, "WellMixed()"),
        "scheduler": (Scheduler, "Gillespie()"),
        "demography": (Demography | None, "Demography(lifespan=Exponential(70))"),
        "initial": (Mapping | None, "{'S': 99, 'I': 1}"),
        "population": (pd.DataFrame | None, "a DataFrame with a row for each person"),
    }
    for name, (kind, example) in expected.items():
        if not isinstance(arguments[name], kind):
            raise EpimesaError(f"{name} is {arguments[name]!r}; give something like {example}.")


def _channels(disease: Process, geography: Geography, demography: Demography | None) -> tuple[Channel, ...]:
    channels = [*disease.channels, *(demography._channels(disease.states) if demography else [])]
    if geography.has(Mixing.GRAPH) and demography and demography._can_grow:
        raise UnsupportedError(
            "On a contact network a person is a node, so there is no room for arrivals or a birth_rate. "
            "Let births replace deaths, or use Cities."
        )
    if travel := geography.travel:
        for state in travel.travelling:
            name = f"{state} {'ages' if geography.has_groups else 'travels'}"
            channels.append(Channel(name, Kind.TRAVEL, {state: 1}, (Outcome(name, {state: 1}),), travel.rate))
    return tuple(sorted(channels, key=lambda channel: channel.kind in NO_RATE))


def _max_count(disease: Process, size: int) -> int | None:
    if not isinstance(disease, Reactions):
        return None
    return disease.max_count or max(_FEWEST_DEFAULT_MAX_COUNT, _GROWTH_THAT_EXPLODES * size)


def _check_names(system: System, params: Mapping[str, float]) -> None:
    geography = system.geography
    for name in (*system.personal_names, *system.group_names):
        if (name in params and name not in geography.weight_names) or name in system.states:
            raise EpimesaError(
                f"The feature {name!r} has the name of a parameter or a state; rename one of them."
            )
    for name in geography.columns:
        if name in system.personal_names and name not in (GROUP, *MULTIPLIERS):
            raise EpimesaError(
                f"{name!r} is both a column of the groups and each person's own; rename the column."
            )
    for layer in geography.layers:
        if layer.feature is not None and layer.feature not in system.features:
            error = unknown("feature", layer.feature, system.features, "in Clusters")
            raise EpimesaError(
                f"{error} Give the model a population table with that column, or declare a Feature."
            )


def _check_formulas(system: System, params: Mapping[str, float], feature_sources: FeatureSources) -> None:
    _check_names(system, params)
    readable = system.readable_names(params)
    for formula in system.formulas():
        for name in formula.names(readable):
            if name in params and name in (*system.personal_names, *system.group_names):
                raise EpimesaError(
                    f"{formula.what} reads {name}, which is both a feature and a layer's weight; rename the layer."
                )
            if name in system.features and not feature_sources.is_everybodys(name):
                raise EpimesaError(
                    f"{formula.what} reads {name}, which not every agent type has. Declare it on all of them."
                )
    for channel in system.channels:
        for relative in channel.by.values():
            if relative.reads(system.count_names(params)):
                raise UnsupportedError(
                    f"{relative.what} reads a count. Let the infection's rate read it instead."
                )
        if channel.rate and channel.rate.reads(system.personal_names):
            _check_personal_rate(system, params, channel)
    if system.geography.travel:
        for formula in (system.geography.travel.rate, system.geography.travel.strength):
            formula.names([*params, TIME])


def _check_personal_rate(system: System, params: Mapping[str, float], channel: Channel) -> None:
    assert channel.rate is not None
    if channel.kind not in (Kind.TRANSITION, Kind.INFECTION):
        raise UnsupportedError(
            f"{channel.rate.what} reads a feature, but belongs to no one person. Let it read parameters, counts or t."
        )
    changing = [
        name
        for name in (TIME, *system.count_names(params), *system.clock_names)
        if channel.rate.reads([name])
    ]
    if changing:
        raise UnsupportedError(
            f"{channel.rate.what} differs between people and also changes with {changing[0]}, which no scheduler can "
            "follow exactly. Use susceptibility for the personal part, a duration with after=, or a feature "
            "that step() keeps up to date."
        )
