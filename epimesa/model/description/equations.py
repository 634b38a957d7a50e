"""The equations of a system, as text."""

import math
from typing import Any

from epimesa.disease.channels import Channel, Kind
from epimesa.disease.durations import Duration, Law
from epimesa.disease.formula import Formula
from epimesa.engine.geography import Geography, Mixing, Travel
from epimesa.engine.system import TIME_IN_STATE, System
from epimesa.model.description.exposure import DIVISORS, as_formula
from epimesa.model.description.expressions import expression, factor


def equations(system: System) -> list[str]:
    """A line for each state."""
    terms: dict[str, list[str]] = {state: [] for state in system.states}
    for channel in system.channels:
        if channel.kind is Kind.TRAVEL:
            terms[str(channel.source)].append(
                f"+ {'ageing' if system.geography.has_groups else 'travel'}[{channel.source}]"
            )
            continue
        flow = _flow(system, channel)
        if channel.kind in (Kind.BIRTH, Kind.REPLACEMENT) and system.geography.birthplace is not None:
            flow = f"newborn[{flow}]"
        if len(channel.outcomes) > 1:
            terms[str(channel.source)].append(f"− {flow}")
        for outcome in channel.outcomes:
            share = f"{factor(outcome.share)}·" if outcome.share and len(channel.outcomes) > 1 else ""
            for state, change in (outcome.products if share else channel.change(outcome)).items():
                times = f"{abs(change)}·" if abs(change) > 1 else ""
                terms[state].append(f"{'+' if change > 0 else '−'} {times}{share}{flow}")
    return [f"d{state}/dt = {' '.join(each).removeprefix('+ ') or 0}" for state, each in terms.items()]


def symbols(system: System, world: Any) -> list[str]:
    """What the symbols in the equations mean, beyond states and parameters."""
    geography, meanings = system.geography, []
    if geography.labels is not None:
        meanings.append(
            f"The equations hold in each {geography.place_name}, with its own counts"
            f"{' and columns' * geography.has_groups}."
        )
    if system.has_people:
        start = ", and N₀ the size that the world declares" * geography.has(Mixing.CAPACITY)
        meanings.append(f"N is {' + '.join(system.states)}{start}.")
    if geography.by_contact:
        meanings.append(
            "[X Y] is the summed contact between people in X and in Y. It depends on who is where, so these "
            "equations give the expected change, and are not closed."
        )
        if geography.mixing is Mixing.LAYERS:
            meanings.append("It adds up the layers, each times its weight.")
    elif geography.mixing not in DIVISORS and system.has(Kind.INFECTION):
        meanings.append(as_formula(geography))
    for channel in system.channels:
        for state, relative in channel.by.items():
            if relative.reads([TIME_IN_STATE]):
                meanings.append(
                    f"{_load(system, channel, state)} = ∫ {factor(relative)}·{state}(t, {TIME_IN_STATE}) "
                    f"d({TIME_IN_STATE}) is the summed infectiousness of the people in {state}."
                )
    for channel in system.channels:
        if channel.duration and not _is_memoryless(channel.duration):
            clock = "age" if channel.kind is Kind.DEATH else "time in the state"
            meanings.append(
                f"flow[{channel.name}] = ∫ h(a)·{channel.source}(t, a) da, where a is the {clock} "
                f"and h the hazard of {law(channel.duration)}."
            )
    if any(_is_spread(system, channel) for channel in system.channels):
        meanings.append(f"share is the {geography.place_name}'s part of all arrivals, by its size.")
    if geography.travel and geography.has_groups:
        return meanings + _ageing(system, geography, geography.travel)
    return meanings + (_travel(geography.travel, world) if geography.travel else [])


def law(duration: Duration) -> str:
    if not duration.arguments:
        return repr(duration)
    arguments = ", ".join(f"{name}={expression(each)}" for name, each in duration.arguments.items())
    return f"{type(duration).__name__}({arguments})"


def _is_memoryless(duration: Duration) -> bool:
    return duration._law is Law.EXPONENTIAL


def _flow(system: System, channel: Channel) -> str:
    """How often the channel fires in a large population."""
    if channel.kind is Kind.REPLACEMENT:
        deaths = [each for each in system.channels if each.kind is Kind.DEATH]
        assert deaths[0].duration is not None
        if _is_memoryless(deaths[0].duration):
            return _over_mean("N", deaths[0].duration)
        return " + ".join(_flow(system, each) for each in deaths)
    if channel.duration:
        if _is_memoryless(channel.duration):
            return _over_mean(str(channel.source), channel.duration)
        return f"flow[{channel.name}]"
    assert channel.rate is not None
    return "·".join([factor(channel.rate), *_opportunities(system, channel)])


def _over_mean(people: str, duration: Duration) -> str:
    mean = factor(duration.arguments["mean"])
    rate = mean.removeprefix("(1/").removesuffix(")")
    return f"{rate}·{people}" if mean.startswith("(1/") and rate.isidentifier() else f"{people}/{mean}"


def _opportunities(system: System, channel: Channel) -> list[str]:
    if channel.kind is Kind.INFECTION:
        return [_exposed(system, channel)]
    if channel.kind is Kind.BIRTH:
        return ["N"]
    if channel.kind is Kind.ARRIVAL:
        return ["share"] * _is_spread(system, channel)
    if channel.kind is Kind.PROPENSITY:
        return []
    return [name if n == 1 else f"{name}^{n}/{math.factorial(n)}" for name, n in channel.reactants.items()]


def _is_spread(system: System, channel: Channel) -> bool:
    return system.geography.labels is not None and system.is_spread(channel)


def _load(system: System, channel: Channel, state: str) -> str:
    has_rivals = sum(each.kind is Kind.INFECTION for each in system.channels) > 1
    return f"load[{state}{f' for {channel.name}' * has_rivals}]"


def _exposed(system: System, channel: Channel) -> str:
    geography, parts = system.geography, []
    for state, weight in channel.by.items():
        is_load = weight.reads([TIME_IN_STATE])
        people = _load(system, channel, state) if is_load else state
        people = f"[{channel.source} {people}]" if geography.by_contact else people
        parts.append(people if is_load or weight.written == 1 else f"{factor(weight)}·{people}")
    total = parts[0] if len(parts) == 1 else f"({' + '.join(parts)})"
    if geography.by_contact:
        return total
    if geography.mixing in DIVISORS:
        return f"{channel.source}·{total}{DIVISORS[geography.mixing]}"
    return f"{channel.source}·exposure[{' + '.join(parts)}]"


def _ageing(system: System, geography: Geography, travel: Travel) -> list[str]:
    labels, roads = geography.labels or (), travel.roads
    stays = ", ".join(
        f"{1 / rate:g} in {labels[k]}" for k, rate in zip(roads.rows, roads.weights, strict=True)
    )
    births = f"newborn[X] is the sum of X over all groups in {labels[0]}, and 0 in the others."
    return [
        f"In group i, ageing[X] = Xᵢ₋₁/Tᵢ₋₁ − Xᵢ/Tᵢ, where T is the mean time in a group: {stays}"
        f"{', and ' * bool(stays)}infinite in the rest.",
        *[births] * system.has(Kind.BIRTH, Kind.REPLACEMENT),
    ]


def _travel(travel: Travel, world: Any) -> list[str]:
    meanings = [
        f"In city i, travel[X] = {factor(travel.rate)}·Σⱼ (wⱼᵢ·φⱼᵢ·Xⱼ − wᵢⱼ·φᵢⱼ·Xᵢ), where w is the weight of a road."
    ]
    if not travel.panicking:
        return [*meanings, "φ is 1: nobody panics."]
    # The system holds a wrapper of the rule's method, which has no source to show.
    written = Formula(world.travel.factor, travel.factor.what)
    return [
        *meanings,
        f"φ = {expression(written)} for {', '.join(travel.panicking)}, and 1 for other states. "
        f"The strength is {expression(travel.strength)}.",
        f"here is {' + '.join(travel.alarming)} over N₀ at a road's origin, and there the same in the cities ahead.",
    ]
