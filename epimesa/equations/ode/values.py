"""Evaluating a model's formulas on fractional counts, in compiled code."""

import math

from epimesa.compiled.functions import call_native
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Kind
from epimesa.disease.process import SHARE_TOLERANCE
from epimesa.engine.formulas.evaluation import Source
from epimesa.engine.formulas.state import Formulas
from epimesa.equations.ode.state import Flows


@inline
def size_at(flows: Flows, y: Floats, first: int) -> float:
    """The sum of the counts of the place whose states start at `first`."""
    size = 0.0
    for state in range(flows.state_count):
        size += y[first + state]
    return size


@kernel
def unchecked(flows: Flows, formulas: Formulas, formula: int, y: Floats, first: int, t: float) -> float:
    if not formulas.addresses[formula]:
        return formulas.values[formula]
    start = formulas.argument_start[formula]
    for k in range(start, formulas.argument_start[formula + 1]):
        source, index = formulas.argument_source[k], formulas.argument_index[k]
        if source == Source.PARAMETER:
            formulas.arguments[k - start] = flows.params[index]
        elif source == Source.TIME:
            formulas.arguments[k - start] = t
        else:
            count = y[first + index] if source == Source.COUNT else size_at(flows, y, first)
            formulas.arguments[k - start] = max(count, 0.0)
    return call_native(formulas.addresses[formula], formulas.arguments)


@inline
def usable(flows: Flows, value: float, t: float) -> float:
    """The value, or zero and a fault. The solver then tries a shorter step, which may avoid the fault."""
    if 0 <= value < math.inf:
        return value
    flows.faulty, flows.fault_time = True, t
    return 0.0


@inline
def evaluate(flows: Flows, formula: int, y: Floats, first: int, t: float) -> float:
    if not flows.formulas.addresses[formula]:
        return flows.formulas.values[formula]
    value = unchecked(flows, flows.formulas, formula, y, first, t)
    for state in range(0 if 0 <= value < math.inf else flows.state_count):
        flows.fault_counts[state] = y[first + state]
    return usable(flows, value, t)


@inline
def check_total_share(flows: Flows, total: float, t: float) -> None:
    if abs(total - 1) > SHARE_TOLERANCE:
        flows.faulty, flows.fault_time = True, t


@inline
def is_memoryless(kind: int) -> bool:
    """Whether a channel's formula is the mean of an exponential duration, rather than a rate."""
    return kind == Kind.TIMED or kind == Kind.DEATH


@kernel
def settle(flows: Flows) -> None:
    """Work out all that follows from the parameters."""
    settled, terms, routes, values = flows.settled, flows.terms, flows.routes, flows.formulas.values
    for k in range(settled.count):
        start = settled.argument_start[k]
        for j in range(start, settled.argument_start[k + 1]):
            settled.arguments[j - start] = flows.params[settled.argument[j]]
        found = (
            call_native(settled.addresses[k], settled.arguments)
            if settled.addresses[k]
            else settled.arguments[0]
        )
        values[settled.formula[k]] = usable(flows, found, 0.0)
    for channel in range(flows.channel_count if terms.count else 0):
        total = 0.0
        for outcome in range(flows.outcome_start[channel], flows.outcome_start[channel + 1]):
            total += values[flows.share[outcome]]
        check_total_share(flows, total, 0.0)
    for term in range(terms.count):
        rate = values[flows.rate[terms.channel[term]]]
        rate = usable(flows, 1 / rate, 0.0) if is_memoryless(flows.kind[terms.channel[term]]) else rate
        terms.rate[term] = rate * values[terms.factors[2 * term]] * values[terms.factors[2 * term + 1]]
    for k in range(routes.factor_parameter_count):
        routes.factor_arguments[k] = flows.params[routes.factor_parameters[k]]
