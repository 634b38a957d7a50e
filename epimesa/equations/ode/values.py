"""Evaluating a model's formulas on fractional counts, in compiled code."""

import math

from epimesa.compiled.functions import call_native
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Kind
from epimesa.disease.process import SHARE_TOLERANCE
from epimesa.engine.formulas.evaluation import Source
from epimesa.engine.formulas.state import Formulas
from epimesa.engine.geography import Mixing
from epimesa.engine.run import NONE
from epimesa.equations.ode.state import Flows


@inline
def size_at(flows: Flows, y: Floats, place: int) -> float:
    size = 0.0
    for state in range(flows.state_count):
        size += y[place * flows.state_count + state]
    return size


@inline
def entries_at(flows: Flows, place: int, state: int) -> int:
    """Where the vector counts those who enter the state in this place."""
    return flows.pools + min(place, flows.group_count - 1) * flows.state_count + state


@inline
def infections_at(flows: Flows, place: int) -> int:
    return flows.pools + flows.group_count * flows.state_count + min(place, flows.group_count - 1)


@inline
def born_in(flows: Flows, place: int) -> int:
    """Where a birth that is due to this place adds its newborn."""
    return place if flows.birthplace == NONE else flows.birthplace


@kernel
def unchecked(flows: Flows, formulas: Formulas, formula: int, y: Floats, place: int, t: float) -> float:
    if not formulas.addresses[formula]:
        return formulas.values[formulas.stride * place + formula]
    start = formulas.argument_start[formula]
    for k in range(start, formulas.argument_start[formula + 1]):
        source, index = formulas.argument_source[k], formulas.argument_index[k]
        if source == Source.PARAMETER:
            formulas.arguments[k - start] = flows.params[index]
        elif source == Source.TIME:
            formulas.arguments[k - start] = t
        elif source == Source.GROUP:
            formulas.arguments[k - start] = formulas.columns[index * flows.place_count + place]
        else:
            count = (
                y[place * flows.state_count + index] if source == Source.COUNT else size_at(flows, y, place)
            )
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
def evaluate(flows: Flows, formula: int, y: Floats, place: int, t: float) -> float:
    if not flows.formulas.addresses[formula]:
        return flows.formulas.values[flows.formulas.stride * place + formula]
    value = unchecked(flows, flows.formulas, formula, y, place, t)
    for state in range(0 if 0 <= value < math.inf else flows.state_count):
        flows.fault_place, flows.fault_counts[state] = place, y[place * flows.state_count + state]
    return usable(flows, value, t)


@inline
def check_total_share(flows: Flows, total: float, t: float) -> None:
    if abs(total - 1) > SHARE_TOLERANCE:
        flows.faulty, flows.fault_time = True, t


@inline
def is_memoryless(kind: int) -> bool:
    """Whether a channel's formula is the mean of an exponential duration, rather than a rate."""
    return kind == Kind.TIMED or kind == Kind.DEATH


@inline
def _settle_formulas(flows: Flows, group: int) -> None:
    settled, formulas = flows.settled, flows.formulas
    for k in range(settled.count):
        start = settled.argument_start[k]
        for j in range(start, settled.argument_start[k + 1]):
            name = settled.argument[j]
            settled.arguments[j - start] = (
                flows.params[name] if name >= 0 else formulas.columns[(-1 - name) * flows.place_count + group]
            )
        found = (
            call_native(settled.addresses[k], settled.arguments)
            if settled.addresses[k]
            else settled.arguments[0]
        )
        formulas.values[formulas.stride * group + settled.formula[k]] = usable(flows, found, 0.0)


@inline
def _settle_layers(flows: Flows) -> None:
    layers = flows.layers
    for slot in range(layers.start[flows.place_count]):
        layers.contacts[slot] = 0.0
    for mixing in range(Mixing.MATRIX.value + 1):
        layers.crowds[mixing] = 0.0
    for layer in range(layers.count):
        weight = 1.0
        for k in range(layers.name_start[layer], layers.name_start[layer + 1]):
            weight *= usable(flows, flows.params[layers.name[k]], 0.0)
        layers.crowds[layers.mixing[layer]] += weight
        for k in range(layers.entry_start[layer], layers.entry_start[layer + 1]):
            layers.contacts[layers.entry_slot[k]] += weight * layers.entry_value[k]


@kernel
def settle(flows: Flows) -> None:
    """Work out all that follows from the parameters."""
    terms, routes, values = flows.terms, flows.routes, flows.formulas.values
    for group in range(flows.place_count if flows.formulas.stride else 1):
        _settle_formulas(flows, group)
    if flows.layers.count:
        _settle_layers(flows)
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
