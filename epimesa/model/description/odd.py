"""The ODD outline (Overview, Design concepts, Details), with the headings that Nepomuceno et al. (2016) use."""

import inspect
from collections.abc import Iterable
from typing import Any

from epimesa.disease.channels import Channel, Kind
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.system import TIME_IN_STATE, System
from epimesa.interventions.timing import When
from epimesa.model.description.equations import equations, law, symbols
from epimesa.model.description.exposure import in_words
from epimesa.model.description.expressions import expression
from epimesa.support.printing import Text

_MOST_GROUPS = 20
_RATE_MEANINGS = {
    Kind.TRANSITION: "at the rate {} for each person",
    Kind.REACTION: "at the rate {} for each way to pick the reactants",
    Kind.PROPENSITY: "with the propensity {}",
    Kind.TRAVEL: "at the rate {} × a road's weight",
    Kind.BIRTH: "at the rate {} for each living person",
    Kind.ARRIVAL: "as a Poisson stream of rate {}",
}


class Description(Text):
    """Markdown that a prompt shows as text, and a notebook as a page."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        return self[:]


def describe(model: Any) -> Description:
    sections = {
        "## Overview": "",
        "### Purpose": _purpose(model),
        "### Entities, state variables and scales": _bullets(_entities(model)),
        "### Process overview and scheduling": _bullets(_schedule(model)),
        "## Design concepts": _bullets(_concepts(model)),
        "## Details": "",
        "### Initialisation": _bullets(_initialisation(model)),
        "### Input data": _bullets(_inputs(model)),
        "### Submodels": _bullets(_submodel(model._system, channel) for channel in model._system.channels),
        "### Equations": _equations(model),
    }
    parts = [f"# {getattr(model, 'title', '') or type(model).__name__}"]
    parts += [text for section in sections.items() for text in section if text]
    return Description("\n\n".join(parts) + "\n")


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)


def _first_paragraph(kind: type) -> str:
    return " ".join(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0].split())


def _purpose(model: Any) -> str:
    is_plain = type(model).__module__ == "epimesa.model.epidemic_model"
    own = "" if is_plain else _first_paragraph(type(model))
    return own or f"To follow the numbers in {', '.join(model._system.states)} over time."


def _entities(model: Any) -> Iterable[str]:
    system, feature_sources = model._system, model._setup.feature_sources
    if system.has_people:
        yield f"Agents: {', '.join(kind.__name__ for kind in feature_sources.types)}."
        yield f"States: {', '.join(system.states)}. Infected: {', '.join(system.infected_states) or 'none'}."
        features = ["state", "time_in_state", *["stage_length"] * system.has(Kind.TIMED)]
        features += ["age", "lifespan"] * system.has(Kind.DEATH) + [system.geography.place_name] * (
            system.geography.labels is not None
        )
        features += [f"{name} ({_kind(decoder)})" for name, decoder in system.features.items()]
        yield f"Features: {', '.join(features)}."
    else:
        yield f"Species, as counts without agents: {', '.join(system.states)}."
    yield f"World: `{model.world!r}`."
    if system.geography.has_groups:
        yield from _groups(system)
    unit = getattr(model, "time_unit", "")
    steps = f", and steps {model.step_every:g}" * (model.step_every != model.report_every)
    yield f"Time{f' ({unit})' if unit else ''}: reports are {model.report_every:g} apart{steps}."


def _groups(system: System) -> Iterable[str]:
    geography = system.geography
    labels, names = (
        geography.labels or (),
        [name for name in geography.columns if name != geography.place_name],
    )
    for place, label in enumerate(labels[:_MOST_GROUPS]):
        shared = geography.shared_in(place)
        columns = "".join(
            f", {name} = {shared[name]:{'g' * isinstance(shared[name], float)}}" for name in names
        )
        yield f"Group {label}: size {geography.capacity[place]:,.0f}{columns}."
    if len(labels) > _MOST_GROUPS:
        yield f"There are {len(labels) - _MOST_GROUPS:,} more groups."


def _kind(decoder: Any) -> str:
    return " / ".join(map(str, decoder)) if isinstance(decoder, tuple) else decoder.__name__


def _schedule(model: Any) -> Iterable[str]:
    scheduler = model.scheduler
    yield f"Scheduler: `{scheduler!r}`. {_first_paragraph(type(scheduler))}".rstrip()
    if rule := getattr(scheduler, "probability", None):
        chance = "hazard·dt" if rule == "linear" else "1 − exp(−hazard·dt)"
        yield f"An event's probability in one step is {chance}. A drawn length ends at the first step past it."
        if rule == "linear" and model._system.geography.by_contact:
            yield "With k infectious contacts, the probability of infection is 1 − (1 − rate·dt)ᵏ."
    yield "Separate exits from a state race, and the first cancels the others."
    if model._hooks:
        yield f"Behaviour in Python: {', '.join(model._hooks)}."
    for each in model.interventions:
        condition = (
            f", where the condition is `{expression(each.condition)}`" if isinstance(each, When) else ""
        )
        yield f"Intervention: `{each!r}`{condition}."


def _concepts(model: Any) -> Iterable[str]:
    system = model._system
    yield "Emergence: the counts over time follow from single events."
    if system.has(Kind.INFECTION):
        yield from in_words(system.geography)
    travel = system.geography.travel
    if travel and travel.panicking:
        yield (
            f"Sensing and adaptation: people in {', '.join(travel.panicking)} change their travel with the "
            f"number in {', '.join(travel.alarming)}."
        )
    else:
        yield f"Sensing and adaptation: none{', beyond the behaviour in Python' * bool(model._hooks)}."
    if differences := _differences(system):
        yield f"Heterogeneity: the hazards and lengths depend on each person's {', '.join(differences)}."
    if read := [name for name in system.group_names if any(each.reads([name]) for each in system.formulas())]:
        yield f"Collectives: the hazards and lengths depend on the {', '.join(read)} of each person's group."
    drawn = [
        "the events",
        *["stage lengths"] * system.has(Kind.TIMED),
        *["lifespans"] * system.has(Kind.DEATH),
    ]
    drawn += ["sampled features"] * bool(system.features)
    yield f"Stochasticity: {', '.join(drawn)}; all follow from the seed, {model.seed}."
    setup = model._setup
    logs = ["; every event"] * setup.log_events + ["; who infected whom"] * setup.log_cases
    by_place = f", and the counts of each {system.geography.place_name}" * (
        system.geography.labels is not None
    )
    yield f"Observation: the counts and the entries into each state at every report{by_place}{''.join(logs)}."


def _differences(system: System) -> list[str]:
    return [
        name
        for name in system.personal_names
        if name in MULTIPLIERS or any(formula.reads([name]) for formula in system.formulas())
    ]


def _initialisation(model: Any) -> Iterable[str]:
    first = model.result.counts.iloc[0]
    yield f"Counts: {', '.join(f'{state} = {count:,}' for state, count in first.items())}."
    params = model._at_start().params
    if params:
        yield f"Parameters: {', '.join(f'{name} = {value:g}' for name, value in params.items())}."
    if changed := [f"{name} = {value:g}" for name, value in model.params.items() if value != params[name]]:
        yield f"Changed by t = {model.t:g}: {', '.join(changed)}."


def _inputs(model: Any) -> Iterable[str]:
    varying = [formula.what for formula in model._system.formulas() if formula.reads(["t"])]
    travel = model._system.geography.travel
    varying += [travel.strength.what] if travel and travel.strength.reads(["t"]) else []
    yield from (f"{what} is a given function of the time." for what in dict.fromkeys(varying))
    if any(layer.timetable for layer in model._system.geography.layers):
        yield "The contacts begin and end at given times."
    if not varying:
        yield "No rate is a given function of the time."


def _submodel(system: System, channel: Channel) -> str:
    if channel.kind is Kind.TRAVEL and system.geography.has_groups:
        when = "into the next group, at one over the mean time in the present one"
    elif channel.duration:
        when = f"{'at an age' if channel.kind is Kind.DEATH else 'after a time'} drawn from `{law(channel.duration)}`"
    elif channel.rate is None:
        when = "at each death"
    elif channel.kind is Kind.INFECTION:
        sources = [
            state if weight.written == 1 else f"{state} (× `{expression(weight)}`)"
            for state, weight in channel.by.items()
        ]
        when = f"at the rate `{expression(channel.rate)}` × the exposure to {', '.join(sources)}"
    else:
        when = _RATE_MEANINGS[channel.kind].format(f"`{expression(channel.rate)}`")
    branches = [
        f"{each.name} with probability `{expression(each.share)}`" for each in channel.outcomes if each.share
    ]
    is_birth = channel.kind in (Kind.BIRTH, Kind.REPLACEMENT)
    name = f"Birth into {next(iter(channel.outcomes[0].products))}" if is_birth else channel.name
    if is_birth and system.geography.birthplace is not None:
        when += ", into the first group"
    elif channel.kind is Kind.ARRIVAL and not system.is_spread(channel):
        when += " in each group"
    return f"{name}: {'; '.join([when, *branches])}."


def _equations(model: Any) -> str:
    system = model._system
    notes = symbols(system, model.world)
    others = (each for each in system.formulas() if each not in system.loads)
    is_in_the_equations = [TIME_IN_STATE] * (not any(each.reads([TIME_IN_STATE]) for each in others))
    if system.has_people and set(_differences(system)).difference(is_in_the_equations):
        notes.append("They are written for people who are alike, which these people are not.")
    if model._hooks or model.interventions:
        notes.append("Interventions and behaviour in Python come on top of them.")
    block = "\n".join(equations(system))
    return f"In a large population and in continuous time:\n\n```text\n{block}\n```\n\n{_bullets(notes)}".rstrip()
