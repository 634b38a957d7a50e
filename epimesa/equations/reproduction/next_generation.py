"""The next-generation matrix of Diekmann, Heesterbeek & Metz 1990."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx
import numpy as np

from epimesa.compiled.functions import decode
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.formula import TIME, Formula
from epimesa.engine.pacing import check_cancelled
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.system import TIME_IN_STATE, System
from epimesa.equations.mixing import exposure_matrix
from epimesa.equations.problem import (
    CLOCK_COLUMNS,
    USE_AGENTS,
    Problem,
    as_model,
    how_people_differ,
    problem_of,
    refuse_changed_contacts,
    refuse_changing_laws,
    refuse_hooks,
    refuse_loads,
)
from epimesa.equations.reproduction.ageing import time_spent_by_mortals
from epimesa.equations.reproduction.course import Course
from epimesa.equations.reproduction.households import household_layer, r_star
from epimesa.equations.reproduction.spectrum import spectral_radius
from epimesa.equations.reproduction.transmissibility import network_r0
from epimesa.equations.torus.mixing import is_plain_torus, mixed_problem, step_rule, teleports
from epimesa.equations.torus.steps import StepRule
from epimesa.experiments.ensembles import ModelLike
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import UnsupportedError, non_negative

MOST_POOLS = 4_000
MOST_KINDS = 20_000
# Cases that never end are found by letting them end at this rate, and at twice it.
_LEAK = 1e-12

# A kind of person: the features that formulas read, and by place and state the summed products of their
# susceptibility and infectiousness.
Kinds = list[tuple[dict[str, Any], Floats]]


def r0(model: ModelLike, *, t: float | None = None, households: bool = False) -> float:
    """The basic reproduction number: the factor by which cases multiply each generation while they are rare.

    It holds in the model's initial state, with the infected counted as susceptible, before any intervention.
    Where a rate that matters reads the time, `t` says at which time to hold it still.

    With `households=True` it is R* instead, for a layer of `Clusters` in a `WellMixed` community: the number of
    households that one infected household infects (Ball, Mollison and Scalia-Tomba 1997).
    """
    model = as_model(model)
    refuse_changed_contacts(model, "r0")
    if model._system.geography.by_contact or households:
        _check_contacts(model, households)
    refuse_hooks(model, "r0")
    problem = problem_of(model)
    if households:
        problem = dataclasses.replace(problem, interventions=())
        _check(problem, t)
        counts = problem.counts[0] @ _back_to_health(problem.system)
        return r_star(model, problem, _infections(problem.system), counts, non_negative(t or 0.0, "t"))
    rule = step_rule(model, problem) if is_plain_torus(model) else None
    return r0_of_problem(problem, t, model if how_people_differ(model) else None, rule)


def r0_of_problem(
    problem: Problem,
    t: float | None = None,
    people_of: EpidemicModel | None = None,
    rule: StepRule | None = None,
    is_rare: bool = True,
) -> float:
    """R₀ without building a model for each set of values. People who differ must be those of a model.

    Unless the disease `is_rare`, the infected stay so, which gives the effective reproduction number.
    """
    problem = dataclasses.replace(problem, interventions=())
    _check(problem, t)
    system = problem.system
    healthy = _back_to_health(system) if is_rare else np.eye(len(system.states))
    counts = problem.counts @ healthy
    held = 0.0 if t is None else non_negative(t, "t")
    values = [problem.readable(each, held, place=place) for place, each in enumerate(counts)]
    if system.geography.contacts is not None:
        return network_r0(problem, _infections(system), values[0])
    if system.geography.by_contact:
        if rule is None:
            raise UnsupportedError("In this world R₀ depends on the steps. Ask r0() about the model itself.")
        problem = mixed_problem(problem, rule, held=values[0])
    kinds = _kinds_of_people(people_of) if people_of else [({}, problem.counts)]
    exposure = exposure_matrix(problem, counts.sum(axis=1))
    courses = [
        (Course(problem, [{**each, **features} for each in values]), weights @ healthy)
        for features, weights in kinds
    ]
    with np.errstate(all="ignore"):
        try:
            return _radius(courses, exposure, leak=0.0)
        except np.linalg.LinAlgError:
            slow, quick = _radius(courses, exposure, _LEAK), _radius(courses, exposure, 2 * _LEAK)
    return math.inf if slow > 1.1 * quick else 2 * slow - quick


def _infections(system: System) -> list[Channel]:
    """Those that can happen while the disease is rare."""
    infected = system.infected_states
    return [each for each in system.channels if each.kind is Kind.INFECTION and each.source not in infected]


def _radius(courses: list[tuple[Course, Floats]], exposure: Floats, leak: float) -> float:
    """The matrix is taken between exposures, by infection and place. That has the same largest eigenvalue as
    the one between cases, and does not grow with the kinds of people."""
    shed = sum(_shed_by_exposure(course, exposed, leak) for course, exposed in courses)
    infections, _, stacks, linked, _ = np.shape(shed)
    by_stack = exposure.reshape(-1, stacks, linked).swapaxes(0, 1)
    blocks = (by_stack @ shed).transpose(0, 3, 1, 2, 4)
    radius = spectral_radius(blocks.reshape(infections * len(exposure), -1))
    return float(f"{radius:.13g}")  # so that rounding does not show as 2.999999999999999


def _shed_by_exposure(course: Course, exposed: Floats, leak: float) -> Floats:
    """For each infection, and each one that caused the cases, a stack of matrices: the summed infectiousness in
    each place (row) that follows from a unit of exposure in each."""
    check_cancelled()
    system, linked = course.problem.system, course.linked
    infections, size = _infections(system), len(course.states) * linked
    cases = np.zeros((len(infections), course.places // linked, size, linked))
    for channel, block in zip(infections, cases, strict=True):
        caught = exposed[:, system.states.index(channel.source or "")]
        for target, share in course.shares(channel).items() if caught.any() else ():
            block[:, course.pools(target)] = course.diagonal(caught * course.rates(channel) * share)
    if any(each.kind is Kind.DEATH and course.problem.remembers(each) for each in system.channels):
        stays, entries = time_spent_by_mortals(course, cases.any(axis=(0, 3))), np.eye(size)
    else:
        stays, entries = course.stays_and_entries(leak)
    if not leak and not np.abs(stays @ entries).max() < 1 / _LEAK:
        raise np.linalg.LinAlgError("Some cases never end.")
    return np.array([course.shedding(each, stays, leak) @ entries @ cases for each in infections])


def _back_to_health(system: System) -> Floats:
    """The matrix that returns the infected to the source of the first infection that leads to their state."""
    progress = nx.DiGraph()
    progress.add_nodes_from(system.states)
    for channel in system.channels:
        if channel.source in system.infected_states:
            progress.add_edges_from((channel.source, state) for o in channel.outcomes for state in o.products)
    progress, infections = progress.subgraph(system.infected_states), _infections(system)

    def origin(state: str) -> str | None:
        if state not in progress:
            return state
        before = nx.ancestors(progress, state) | {state}
        leading = (each for each in infections if any(before & set(o.products) for o in each.outcomes))
        return next(leading, infections[0]).source

    return np.eye(len(system.states))[[system.states.index(origin(state) or "") for state in system.states]]


def _formulas_that_matter(system: System) -> Iterator[Formula]:
    for channel in system.channels:
        if channel.kind is Kind.INFECTION or channel.source in system.infected_states:
            yield from channel.formulas()


def _check_contacts(model: EpidemicModel, households: bool) -> None:
    if households and not household_layer(model):
        raise UnsupportedError(
            f"R* needs one layer of Clusters and otherwise WellMixed ones, and this world is {model.world!r}. "
            "Leave out households=True."
        )
    if household_layer(model) and not households:
        raise UnsupportedError(
            f"r0 has no formula for cases in {model.world!r}, who soon use up their own cluster. For the "
            "households that one household infects, R*, write r0(model, households=True)."
        )
    if (
        not households
        and model._system.geography.contacts is None
        and not (is_plain_torus(model) and teleports(model))
    ):
        hint = "; on a torus it needs Teleport()" * is_plain_torus(model)
        raise UnsupportedError(f"r0 has no formula for the world {model.world!r}{hint}. {USE_AGENTS}")
    refuse_loads(model._system, f"r0 in {model.world!r}")
    if difference := how_people_differ(model):
        raise UnsupportedError(
            f"In {model.world!r}, r0 needs people who are alike, and {difference}. {USE_AGENTS}"
        )


def _check(problem: Problem, t: float | None) -> None:
    system, infected = problem.system, problem.system.infected_states
    if not _infections(system):
        raise UnsupportedError("r0 needs a Disease with an Infection, to tell new cases from other events.")
    places = "groups" if system.geography.has_groups else "cities"
    if system.geography.travel and len(infected) * system.place_count > MOST_POOLS:
        raise UnsupportedError(
            f"r0 takes at most {MOST_POOLS:,} infected states × {places}. Use fewer {places}."
        )
    if len(_infections(system)) * system.place_count > MOST_POOLS:
        raise UnsupportedError(f"r0 takes at most {MOST_POOLS:,} infections × {places}. Use fewer {places}.")
    refuse_changing_laws(problem, "r0")
    for channel in system.channels:
        enters = channel.source not in infected and any(
            set(infected) & set(o.products) for o in channel.outcomes
        )
        if (
            enters
            and channel.kind is not Kind.INFECTION
            and any(f.reads(infected) for f in channel.formulas())
        ):
            raise UnsupportedError(
                f"{channel.name} makes new cases at a rate that reads the infected. For r0, write it as an Infection."
            )
    for formula in _formulas_that_matter(system):
        if formula.reads(
            [name for name in system.clock_names if name != TIME_IN_STATE or formula not in system.loads]
        ):
            raise UnsupportedError(f"{formula.what} reads an age or a time in state, which r0 cannot follow.")
    for formula in [*_formulas_that_matter(system), *_strength_if_it_matters(problem)] if t is None else ():
        if formula.reads([TIME]):
            raise UnsupportedError(
                f"{formula.what} changes with t, so there is no single R₀. Ask for it at one time: r0(model, t=0)."
            )


def _strength_if_it_matters(problem: Problem) -> list[Formula]:
    travel = problem.system.geography.travel
    if travel is None or not set(travel.panicking) & set(problem.system.infected_states):
        return []
    calm: Mapping[str, float] = {**problem.params, "here": 0.0, "there": 0.0}
    return [travel.strength] * (
        len({travel.factor({**calm, "strength": each}) for each in (0.0, 0.5, 1.0)}) > 1
    )


def _kinds_of_people(model: EpidemicModel) -> Kinds:
    """The model's own initial people, grouped by the features that matter."""
    start, system = model._at_start()._simulation, model._system
    if system.has(Kind.DEATH) and start.written & CLOCK_COLUMNS:
        raise UnsupportedError(f"r0 cannot follow ages or lifespans that were set by hand. {USE_AGENTS}")
    start.track()
    people, rows = start.run.people, start.people_table.living()
    columns = dict(zip(start.people_table.feature_names, start.people_table.features[:, rows], strict=True))
    pools = people.place[rows].astype(np.int64) * len(system.states) + people.state[rows]
    weights = math.prod((columns.get(name, 1.0) for name in MULTIPLIERS), start=np.ones(len(pools)))
    read = [name for name in system.features if any(f.reads([name]) for f in _formulas_that_matter(system))]
    table = np.column_stack([*(columns[name] for name in read), np.zeros(len(pools))])
    distinct, which = np.unique(table, axis=0, return_inverse=True)
    if len(distinct) * system.place_count > MOST_KINDS:
        raise UnsupportedError(
            f"People have {len(distinct):,} different values of {', '.join(read)}, and r0 takes at most "
            f"{MOST_KINDS:,} kinds of people × places. Round the feature to fewer values."
        )
    sums = np.zeros((len(distinct), start.counts.size))
    np.add.at(sums, (which.ravel(), pools), weights)
    arguments = tuple((name, system.features[name]) for name in read)
    pairs = zip(distinct.tolist(), sums, strict=True)
    return [(decode(arguments, row), total.reshape(start.counts.shape)) for row, total in pairs]
