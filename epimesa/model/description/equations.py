"""The equations of a system, as text."""

import math
from typing import Any

from epimesa.disease.channels import Channel, Kind
from epimesa.disease.durations import Duration, Law
from epimesa.disease.formula import Formula
from epimesa.engine.geography import Mixing, Travel
from epimesa.engine.system import System
from epimesa.model.description.expressions import expression, factor

_DIVISORS = {Mixing.FREQUENCY: "/N", Mixing.DENSITY: "", Mixing.CAPACITY: "/N₀"}


def equations(system: System) -> list[str]:
    """A line for each state."""
    terms: dict[str, list[str]] = {state: [] for state in system.states}
    for channel in system.channels:
        if channel.kind is Kind.TRAVEL:
            terms[str(channel.source)].append(f"+ travel[{channel.source}]")
            continue
        flow = _flow(system, channel)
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
        meanings.append("The equations hold in each city, with its own counts.")
    if system.has_people:
        start = ", and N₀ the size that the world declares" * (geography.mixing is Mixing.CAPACITY)
        meanings.append(f"N is {' + '.join(system.states)}{start}.")
    if geography.by_contact:
        meanings.append(
            "[X Y] is the summed contact between people in X and in Y. It depends on who is where, so these "
            "equations give the expected change, and are not closed."
        )
    for channel in system.channels:
        if channel.duration and not _is_memoryless(channel.duration):
            clock = "age" if channel.kind is Kind.DEATH else "time in the state"
            meanings.append(
                f"flow[{channel.name}] = ∫ h(a)·{channel.source}(t, a) da, where a is the {clock} "
                f"and h the hazard of {law(channel.duration)}."
            )
    if system.has(Kind.ARRIVAL) and geography.labels is not None:
        meanings.append("share is the city's part of all arrivals, by its size.")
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
        return ["share"] * (system.geography.labels is not None)
    if channel.kind is Kind.PROPENSITY:
        return []
    return [name if n == 1 else f"{name}^{n}/{math.factorial(n)}" for name, n in channel.reactants.items()]


def _exposed(system: System, channel: Channel) -> str:
    by_contact, parts = system.geography.by_contact, []
    for state, weight in channel.by.items():
        people = f"[{channel.source} {state}]" if by_contact else state
        parts.append(people if weight.written == 1 else f"{factor(weight)}·{people}")
    total = parts[0] if len(parts) == 1 else f"({' + '.join(parts)})"
    return total if by_contact else f"{channel.source}·{total}{_DIVISORS[system.geography.mixing]}"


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
