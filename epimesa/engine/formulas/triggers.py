"""Conditions on counts, parameters and the time, which pause a run as they become true."""

import math

from epimesa.compiled.jit import entry, kernel
from epimesa.engine.basics import is_usable
from epimesa.engine.formulas.evaluation import fail_formula, unchecked
from epimesa.engine.run import NONE, Fault, Run, Status


@entry
def check_triggers(run: Run) -> None:
    triggers = run.triggers
    for trigger in range(triggers.count):
        value = unchecked(run, triggers.formulas, trigger, NONE, NONE, run.t)
        if not is_usable(value):
            fail_formula(run, Fault.CONDITION, triggers.formulas, trigger, value)
            return
        if value and not triggers.holds[trigger]:
            triggers.due[trigger] = True
            run.status = max(run.status, Status.PAUSED.value)
        triggers.holds[trigger] = value != 0


@kernel
def _any_differs(run: Run, time: float) -> bool:
    triggers = run.triggers
    for trigger in range(triggers.count):
        if (unchecked(run, triggers.formulas, trigger, NONE, NONE, time) != 0) != triggers.holds[trigger]:
            return True
    return False


@entry
def first_crossing(run: Run, limit: float) -> float:
    """The first time up to `limit` at which a condition changes though the counts do not."""
    before, tick = run.t, int(run.t / run.resolution)
    while before < limit:
        tick += 1
        after = min(tick * run.resolution, limit)
        if _any_differs(run, after):
            while before < (before + after) / 2 < after:
                middle = (before + after) / 2
                before, after = (before, middle) if _any_differs(run, middle) else (middle, after)
            return after
        before = after
        run.budget -= 1
        if run.budget < 0:
            return before
    return math.inf
