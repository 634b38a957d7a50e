"""Wording what went wrong in compiled code."""

import math
from typing import NoReturn

from epimesa.disease.process import check_shares
from epimesa.engine.formulas.tables import FormulaTable
from epimesa.engine.run import NONE, Fault
from epimesa.engine.tables import RunTables
from epimesa.support.errors import EpimesaError


def raise_failure(tables: RunTables, conditions: FormulaTable | None) -> NoReturn:
    run, failure = tables.run, tables.run.failure
    fault, culprit = Fault(failure.fault), failure.culprit
    table = conditions if fault is Fault.CONDITION and conditions else tables.formulas
    if fault in (Fault.FORMULA, Fault.CONDITION):
        table.repeat(culprit, failure.arguments.tolist())
        problem = f"{table.formulas[culprit].what} is {failure.value}; it must be finite, and zero or more."
    else:
        problem = _problem(tables, fault, culprit, failure.value)
    raise EpimesaError(f"At t = {run.t:g}: {problem}")


def _problem(tables: RunTables, fault: Fault, culprit: int, value: float) -> str:
    system = tables.system
    if fault is Fault.SHARES:
        check_shares(system.channels[culprit], value)
    if fault is Fault.FACTOR and tables.roads:
        tables.roads.repeat(tables.run.failure.arguments)
        return f"The travel rule's factor is {value}; it must be finite, and zero or more."
    if fault is Fault.DURATION:
        channel = system.channels[culprit]
        found = (
            "has an argument of zero"
            if math.isnan(value)
            else f"gave the negative or infinite duration {value:g}"
        )
        return f"{channel.duration!r} of {channel.name} {found}. Give a law of positive, finite durations."
    if fault is Fault.TOO_SHARP:
        return (
            f"{tables.formulas.formulas[culprit].what} is {value:g}, above all its values at the samples around, "
            f"which are {system.rate_resolution:g} apart. Give the model a smaller rate_resolution."
        )
    if fault is Fault.NOT_MONOTONE:
        return (
            "The travel rule's factor is above its bound. It must rise with here and strength and fall with there "
            "if the rule says monotone = True; a strength that spikes needs a smaller rate_resolution."
        )
    if fault is Fault.PROBABILITY:
        of = "a reaction" if culprit == NONE else f"leaving {system.states[culprit]}"
        return f"The linear probability of {of} is {value:g}, above 1. Use a smaller dt, or probability='exponential'."
    if culprit == NONE:
        return f"The model explodes: {value:g} events are due at once. Check its rates, or raise max_count."
    return (
        f"The reaction network explodes: {system.states[culprit]} has passed {int(value):,}. "
        "Check its rates, stop earlier, or raise Reactions(max_count=...)."
    )
