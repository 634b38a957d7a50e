"""The time that a case spends in each state, where the risk of death depends on age.

Cases have the ages of a stationary population. The life that is left to one then has the density
S(u) / mean, where S is the lifespan's survival, whatever the course of the disease. So the course is
solved without deaths, and the time spent until u is averaged over that density.
"""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.durations import Duration
from epimesa.disease.formula import TIME, Formula
from epimesa.equations.laws import Race, wait_of
from epimesa.equations.problem import Problem, loads_of
from epimesa.equations.reproduction.course import Course
from epimesa.equations.solving import Equations
from epimesa.support.errors import UnsupportedError

_TIMES = 1_024
_OVER = 1e-8


def time_spent_by_mortals(course: Course, starts: Any) -> Floats:
    """As `Course.time_spent`, for the pools in which cases start."""
    death = next(each for each in course.exits if each.kind is Kind.DEATH)
    assert death.duration is not None
    lone, spent = _lone_case(course), np.zeros((*starts.shape, starts.shape[1]))
    infected = [lone.system.states.index(state) for state in course.states]
    for stack, pool in np.argwhere(starts).tolist():
        place, counts = stack + pool % course.linked, np.zeros_like(lone.counts)
        counts[place, infected[pool // course.linked]] = 1
        life = Race([wait_of(death.duration, course.values[place])])
        horizon = _first_horizon(course, life.longest)
        while True:
            times = np.linspace(0, horizon, _TIMES + 1)
            solution = Equations(dataclasses.replace(lone, counts=counts), times).solve().counts
            if horizon >= life.longest or solution[-1][:, infected].sum() < _OVER:
                break
            horizon *= 4
        meters = (
            solution[:, stack : stack + course.linked, -len(infected) :]
            .swapaxes(1, 2)
            .reshape(len(times), -1)
        )
        spent[stack, :, pool] = _average(meters, times, life)
    return spent


def _first_horizon(course: Course, longest_life: float) -> float:
    exits = [each for each in course.exits if each.kind is not Kind.DEATH]
    spans = [wait_of(each.duration, course.values[0]).typical for each in exits if each.duration]
    spans += [1 / rate for each in exits if each.rate for rate in course.rates(each) if rate]
    return float(2 ** np.ceil(np.log2(min([longest_life, *(8 * each for each in spans if each)]))))


def _average(meters: Floats, times: Floats, life: Race) -> Floats:
    """The mean of the meters at the end of life; by parts, that of their integral over the mean lifespan."""
    from scipy.interpolate import CubicSpline

    endings = life.smooth_endings(times) + life.jumps
    (weights,), within = endings.weights, np.minimum(endings.times, times[-1])
    integrals = CubicSpline(times, meters).antiderivative()(within) + np.outer(
        endings.times - within, meters[-1]
    )
    return np.asarray(weights @ integrals / (weights @ endings.times))


def _lone_case(course: Course) -> Problem:
    """The model with only the exits of the infected, and for each infected state a meter of the time in it."""
    problem, values, system = course.problem, course.values[0], course.problem.system
    exits = [each for each in course.exits if each.kind is not Kind.DEATH]
    _check(course, exits)
    meters = {state: f"time in {state}" for state in course.states}
    metering = [
        Channel(name, Kind.REACTION, {state: 1}, (Outcome(name, {name: 1, state: 1}),), Formula(1, name))
        for state, name in meters.items()
    ]
    geography = system.geography
    if travel := geography.travel:
        held: dict[str, Any] = {
            name: Formula(getattr(travel, name)(values), name) for name in ("rate", "strength")
        }
        geography = dataclasses.replace(geography, travel=dataclasses.replace(travel, alarming=(), **held))
    states, channels = (
        (*system.states, *meters.values()),
        (*(_held(each, values, system.group_names) for each in exits), *metering),
    )
    return dataclasses.replace(
        problem,
        system=dataclasses.replace(system, states=states, channels=channels, geography=geography),
        counts=np.zeros((course.places, len(states))),
        entries=np.zeros((len(problem.entries), len(states))),
    )


def _check(course: Course, exits: list[Channel]) -> None:
    system, formulas = course.problem.system, [formula for each in exits for formula in each.formulas()]
    by_group = [each for each in formulas if each.reads(system.group_names)]
    counts = system.count_names(course.problem.params)
    obstacles = {
        "infectiousness that reads time_in_state": bool(loads_of(system)),
        "groups that age": system.geography.birthplace is not None,
        "exits that read the counts of each place": course.places > 1
        and any(f.reads(counts) for f in formulas),
        "an exit that reads a column of the groups and also counts, features or t": any(
            each.reads([*counts, TIME, *system.features]) for each in by_group
        ),
    }
    for obstacle in (name for name, is_there in obstacles.items() if is_there):
        raise UnsupportedError(
            f"r0 cannot combine a lifespan law with {obstacle}. Use an Exponential lifespan."
        )


def _held(channel: Channel, values: Mapping[str, Any], columns: Collection[str]) -> Channel:
    """The channel with numbers in place of its formulas, but for those that read the groups' columns."""

    def number(formula: Formula | None) -> Formula | None:
        return (
            formula if formula is None or formula.reads(columns) else Formula(formula(values), formula.what)
        )

    duration: Duration | None = channel.duration
    if duration and duration.arguments:
        arguments = duration.arguments.items()
        duration = type(duration)(
            **{name: each.written if each.reads(columns) else each(values) for name, each in arguments}
        )
    outcomes = tuple(dataclasses.replace(each, share=number(each.share)) for each in channel.outcomes)
    return dataclasses.replace(channel, rate=number(channel.rate), duration=duration, outcomes=outcomes)
