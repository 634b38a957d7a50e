"""Who is isolated. An isolation is a time until which it holds, so nothing has to happen when it ends."""

from epimesa.compiled.jit import inline
from epimesa.engine.contacts.state import Layer
from epimesa.engine.people.weights import shedding
from epimesa.engine.run import Run

# An isolation has ended if it has less than this share of the time left, so that 0.1 + 0.2 is over at 0.3.
ROUNDING = 1 + 1e-12


@inline
def is_isolated(run: Run, layer: Layer, row: int) -> bool:
    return run.contacts.isolating and layer.isolated_until[row] > run.t * ROUNDING


@inline
def shedding_in(run: Run, layer: Layer, channel: int, row: int) -> float:
    """Fixed steps leave out the isolated. Exact time counts them, and then rejects their infections."""
    return 0.0 if run.contacts.in_steps and is_isolated(run, layer, row) else shedding(run, channel, row)
