"""Evaluating a model's formulas in compiled code."""

import enum

from epimesa.compiled.functions import call_native
from epimesa.compiled.jit import inline, kernel
from epimesa.engine.basics import fail, is_usable, pool_of, size_of
from epimesa.engine.formulas.state import Formulas
from epimesa.engine.run import NONE, Fault, Run, Status


class Source(enum.IntEnum):
    """Where an argument's value is found."""

    PARAMETER = 0
    COUNT = 1
    SIZE = 2
    TIME = 3
    FEATURE = 4
    AGE = 5
    TIME_IN_STATE = 6
    GROUP = 7


@inline
def _argument(run: Run, source: int, index: int, place: int, row: int, time: float) -> float:
    if source == Source.PARAMETER:
        return run.params[index]
    if source == Source.TIME:
        return time
    if source == Source.COUNT:
        return run.totals[index] if place == NONE else run.counts[pool_of(run, place, index)]
    if source == Source.SIZE:
        return size_of(run, run.totals, 0) if place == NONE else size_of(run, run.counts, place)
    if source == Source.FEATURE:
        return run.people.features[index * run.people.capacity + row]
    if source == Source.GROUP:
        return run.formulas.columns[index * run.place_count + place]
    if source == Source.AGE:
        return time - run.people.born[row]
    return time - run.people.entered[row]


@kernel
def unchecked(run: Run, formulas: Formulas, formula: int, place: int, row: int, time: float) -> float:
    """A formula's value for a place (none: the whole world), a person and a time."""
    if not formulas.addresses[formula]:
        return formulas.values[formulas.stride * max(place, 0) + formula]
    first = formulas.argument_start[formula]
    for k in range(first, formulas.argument_start[formula + 1]):
        source, index = formulas.argument_source[k], formulas.argument_index[k]
        formulas.arguments[k - first] = _argument(run, source, index, place, row, time)
    return call_native(formulas.addresses[formula], formulas.arguments)


@kernel
def fail_formula(run: Run, fault: int, formulas: Formulas, formula: int, value: float) -> None:
    """Fail, keeping the arguments of the formula's last call for the message."""
    if run.status != Status.FAILED:
        for k in range(formulas.argument_start[formula + 1] - formulas.argument_start[formula]):
            run.failure.arguments[k] = formulas.arguments[k]
    fail(run, fault, formula, value)


@inline
def evaluate(run: Run, formula: int, place: int, row: int, time: float) -> float:
    """Like `unchecked`, but a value that is negative or not finite fails the run and counts as zero."""
    if not run.formulas.addresses[formula]:
        return run.formulas.values[run.formulas.stride * max(place, 0) + formula]
    value = unchecked(run, run.formulas, formula, place, row, time)
    if is_usable(value):
        return value
    fail_formula(run, Fault.FORMULA, run.formulas, formula, value)
    return 0.0
