"""The deterministic twin of a model."""

from epimesa.engine.reports import history
from epimesa.equations.pairs.pairwise import network_mean_field
from epimesa.equations.problem import USE_AGENTS, as_model
from epimesa.equations.renewal.refining import TOLERANCE
from epimesa.equations.solving import Equations
from epimesa.equations.torus.mixing import is_plain_torus, torus_mean_field
from epimesa.experiments.ensembles import ModelLike
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, UnsupportedError, non_negative


def mean_field(
    model: ModelLike, until: float, *, tolerance: float = TOLERANCE, correspondence: str | None = None
) -> Result:
    """Solve the equations that the model follows in a large population, from its initial state.

    The result has a row at each report time, with fractional counts; its `method` names the equations.
    Stage laws and lifespans make them renewal equations, solved to `tolerance` times each state's peak.
    Hooks, people who differ, and actions of your own are refused with `UnsupportedError`.

    A `ContactNetwork` gets the pairwise approximation. On a `Torus`, `correspondence` says how the radius
    becomes a rate: "peak" (the default for SIR), "zero" (for other diseases), "half", "matched" or "map".
    """
    model = as_model(model)
    every = model.report_every
    count = history.report_count(every, history.snapped(every, non_negative(until, "until")))
    history.check_rows_fit(count, model._simulation.counts.size)
    times = history.report_times(every, count)
    if is_plain_torus(model):
        return torus_mean_field(model, times, tolerance, correspondence)
    if correspondence is not None:
        raise EpimesaError(f"correspondence is for a Torus, and this world is {model.world!r}; leave it out.")
    if model._system.geography.contacts is not None:
        return network_mean_field(model, times)
    if model._system.geography.by_contact:
        raise UnsupportedError(f"mean_field has no equations for the world {model.world!r}. {USE_AGENTS}")
    equations = Equations(model, times, tolerance=tolerance)
    return Result(equations.solve(), method=equations.method)
