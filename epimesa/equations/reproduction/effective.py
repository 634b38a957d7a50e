"""R(t): the reproduction number with the rates, and the susceptible people, of each moment."""

import bisect
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Kind
from epimesa.disease.formula import TIME
from epimesa.equations.problem import Problem
from epimesa.equations.reproduction.next_generation import r0_of_problem
from epimesa.results.record import Record


def rt_along(record: Record, stretches: Sequence[tuple[float, Problem]]) -> Floats:
    """R at each of a solution's times. `stretches` has the problem from each intervention on, and from time 0."""
    system, params = stretches[0][1].system, stretches[0][1].params
    formulas, starts = list(system.formulas()), [time for time, _ in stretches]
    sources = {each.source for each in system.channels if each.kind is Kind.INFECTION}
    is_plain = system.place_count == len(sources) == 1 and not any(
        each.reads(system.count_names(params)) for each in formulas
    )
    timed, known = [each for each in formulas if each.reads([TIME])], dict[Any, float]()
    found = []
    for t, counts in zip(record.times.tolist(), record.counts, strict=True):
        k = bisect.bisect_right(starts, t) - 1
        problem, size = stretches[k][1], counts.sum()
        if not is_plain or size == 0:
            found.append(r0_of_problem(dataclasses.replace(problem, counts=counts), t, is_rare=False))
            continue
        # R is then the susceptible share of an R₀, which is worked out again only when something changes.
        is_source = np.array([[state in sources for state in system.states]])
        key = k, f"{size:.9g}", *(each({**problem.settled_in(0), TIME: t}) for each in timed)
        if key not in known:
            known[key] = r0_of_problem(
                dataclasses.replace(problem, counts=size * is_source), t, is_rare=False
            )
        found.append(known[key] * counts[is_source].sum() / size)
    return np.array(found)
