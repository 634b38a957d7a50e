"""The deterministic twin of a model."""

from epimesa.calibration.equations.problem import USE_AGENTS, as_model
from epimesa.calibration.equations.solving import Equations
from epimesa.calibration.renewal.refining import TOLERANCE
from epimesa.engine import history
from epimesa.errors import UnsupportedError, non_negative
from epimesa.experiments.ensemble import ModelLike
from epimesa.results.result import Result


def mean_field(model: ModelLike, until: float, *, tolerance: float = TOLERANCE) -> Result:
    """Solve the equations that the model follows in a large population, from its initial state.

    The result has a row at each report time, with fractional counts; its `method` names the equations.
    Stage laws and lifespans make them renewal equations, solved to `tolerance` times each state's peak.
    Hooks, people who differ, and actions of your own are refused with `UnsupportedError`.
    """
    model = as_model(model)
    every = model.report_every
    count = history.report_count(every, history.snapped(every, non_negative(until, "until")))
    history.check_rows_fit(count, model._simulation.counts.size)
    times = history.report_times(every, count)
    if model._system.geography.by_contact:
        raise UnsupportedError(f"mean_field has no equations for the world {model.world!r}. {USE_AGENTS}")
    equations = Equations(model, times, tolerance=tolerance)
    return Result(equations.solve(), method=equations.method)
