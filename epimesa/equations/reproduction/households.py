"""R* of Ball, Mollison & Scalia-Tomba 1997: how many households one infected household infects."""

import math
from collections.abc import Callable

import networkx as nx
import numpy as np

from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.channels import Channel, Kind
from epimesa.engine.geography import Layer, Mixing
from epimesa.equations.mixing import crowd_weight
from epimesa.equations.problem import USE_AGENTS, Problem
from epimesa.equations.reproduction.course import Course
from epimesa.equations.reproduction.transmissibility import LEAK, chance_to_infect
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import UnsupportedError

# The equations of the final size lose about a digit for every three further members.
LARGEST_HOUSEHOLD = 16


def household_layer(model: EpidemicModel) -> Layer | None:
    """The one layer of clusters, if all the others are crowds."""
    others = [layer for layer in model._system.geography.layers if layer.mixing > Mixing.CAPACITY]
    return others[0] if [layer.mixing for layer in others] == [Mixing.CLUSTERS] else None


def r_star(
    model: EpidemicModel, problem: Problem, infections: list[Channel], counts: Floats, t: float
) -> float:
    """The infections that one case causes outside, times the cases in the household of a random first one.

    `counts` are those by state while the disease is rare.
    """
    home, values = household_layer(model), problem.readable(counts, t)
    assert home is not None
    _check(problem, infections, counts)
    (infection,), sizes = infections, _household_sizes(model, home)
    if sizes.max(initial=0) > LARGEST_HOUSEHOLD:
        raise UnsupportedError(
            f"R* takes households of at most {LARGEST_HOUSEHOLD} people, and one {home.feature} has "
            f"{sizes.max():,}. {USE_AGENTS}"
        )

    def outbreak(size: int) -> float:
        weight = home.weight(problem.params) / (max(size - 1, 1) if home.per_member else 1)
        return 1 + _further_cases(
            size - 1, lambda k: 1 - chance_to_infect(problem, infection, values, k * weight)
        )

    at_home = sum(size * number * outbreak(size) for size, number in enumerate(np.bincount(sizes)) if number)
    course = Course(problem, [values])
    stays, entries = course.stays_and_entries(LEAK)
    first = [course.shares(infection).get(state, [0.0])[0] for state in course.states]
    shed = (course.shedding(infection, stays, LEAK) @ entries @ first).item() * course.rates(infection)[0]
    if (stays @ entries).max() > 0.1 / LEAK:
        raise UnsupportedError(f"R* needs cases that end, and here some never do. {USE_AGENTS}")
    return float(
        f"{shed * crowd_weight(problem.system.geography, problem.params, counts.sum()) * at_home:.10g}"
    )


def _further_cases(others: int, escape: Callable[[int], float]) -> float:
    """The mean among so many others (Ball 1986). `escape(k)` is the chance that k given people all escape a case."""
    escapes, solved = [1.0, *map(escape, range(1, others + 1))], [0.0]
    for k in range(1, others + 1):
        solved.append(k - sum(math.comb(k, i) * solved[i] * escapes[i] ** (k - i) for i in range(k)))
    return others - sum(
        math.comb(others, k) * solved[k] * escapes[k] ** (others - k + 1) for k in range(others + 1)
    )


def _household_sizes(model: EpidemicModel, home: Layer) -> Longs:
    """Somebody who is in no cluster lives alone."""
    start = model._simulation
    clusters = start.tables.contacts.layers[model._system.geography.layers.index(home)].clusters
    alone, *sizes = np.bincount(clusters.of[start.people_table.living()], minlength=1).tolist()
    return np.array([1] * alone + [size for size in sizes if size], np.int64)


def _check(problem: Problem, infections: list[Channel], counts: Floats) -> None:
    system, source = problem.system, infections[0].source
    paths = nx.DiGraph(
        (each.source, state)
        for each in system.channels
        for o in each.outcomes
        for state in o.products
        if each.source
    )
    obstacles = {
        "several Infections": sum(each.kind is Kind.INFECTION for each in system.channels) > 1,
        "births, deaths or arrivals": system.has(Kind.BIRTH, Kind.ARRIVAL, Kind.DEATH),
        "people who become susceptible again": source in paths and paths.in_degree(source) > 0,
        "people who are immune at the start": counts[system.states.index(source or "")] < counts.sum(),
    }
    for obstacle in (name for name, is_there in obstacles.items() if is_there):
        raise UnsupportedError(f"R* has no formula for a model with {obstacle}. {USE_AGENTS}")
