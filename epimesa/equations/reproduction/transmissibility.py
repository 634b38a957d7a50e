"""R₀ on a contact network, from the chance that a case infects along an edge (Newman 2002)."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.formula import Formula
from epimesa.equations.mixing import as_matrix
from epimesa.equations.problem import USE_AGENTS, Problem, rate_of
from epimesa.equations.reproduction.course import Course
from epimesa.support.errors import UnsupportedError

# With more different weights than this, the chance is interpolated between so many.
_MOST_WEIGHTS = 64
LEAK = 1e-12  # so that a case that never ends still has a finite course


def network_r0(problem: Problem, infections: list[Channel], values: Mapping[str, float]) -> float:
    """The mean number infected by somebody who was infected along a random edge, and cannot infect back.

    `values` is what formulas read while the disease is rare.
    """
    if len(infections) > 1 or any(
        c.kind is Kind.DEATH and problem.remembers(c) for c in problem.system.channels
    ):
        raise UnsupportedError(
            f"On a network, r0 takes one Infection, and no lifespan but an Exponential one. {USE_AGENTS}"
        )
    (infection,), graph = infections, problem.system.geography.contacts
    assert graph is not None
    if not len(graph.weights):
        return 0.0
    chances = as_matrix(graph, _chances(problem, infection, values, graph.weights))
    onward = chances.sum(axis=0) @ chances.sum(axis=1) - chances.multiply(chances.T).sum()
    susceptible = values[infection.source or ""] / problem.system.geography.capacity[0]
    return float(susceptible * max(onward, 0) / chances.sum()) if chances.sum() else 0.0


def _chances(problem: Problem, infection: Channel, values: Mapping[str, float], weights: Floats) -> Floats:
    from scipy.interpolate import CubicSpline

    distinct, which = np.unique(weights, return_inverse=True)
    if len(distinct) <= _MOST_WEIGHTS:
        return np.array([chance_to_infect(problem, infection, values, each) for each in distinct])[which]
    knots = np.linspace(np.log(distinct[0]), np.log(distinct[-1]), _MOST_WEIGHTS)
    curve = CubicSpline(knots, [chance_to_infect(problem, infection, values, each) for each in np.exp(knots)])
    return np.asarray(np.clip(curve(np.log(weights)), 0, 1))


def chance_to_infect(
    problem: Problem, infection: Channel, values: Mapping[str, float], weight: float
) -> float:
    """Infecting the one neighbour is treated as another way for the case to end."""
    system = problem.system
    hazards = {
        state: weight * rate_of(infection, values) * each(values) for state, each in infection.by.items()
    }
    passing_on = [
        Channel(
            infection.name,
            Kind.TRANSITION,
            {state: 1},
            (Outcome(infection.name, {}),),
            Formula(hazard, state),
        )
        for state, hazard in hazards.items()
    ]
    system = dataclasses.replace(system, channels=(*system.channels, *passing_on))
    course = Course(dataclasses.replace(problem, system=system), [values])
    shares = course.shares(infection)
    first = [shares[state][0] if state in shares else 0.0 for state in course.states]
    return float(
        np.array([hazards.get(state, 0.0) for state in course.states]) @ course.time_spent(LEAK)[0] @ first
    )
