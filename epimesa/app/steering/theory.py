"""What the equations say about a run."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from epimesa.app.steering.live_run import Frame, has_own_code, with_changes
from epimesa.app.views.measures import Measures, Plots
from epimesa.app.wording import in_app_words
from epimesa.app.work import Job
from epimesa.equations.mean_fields import mean_field
from epimesa.equations.reproduction import r0
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError


@dataclass(frozen=True, eq=False)
class Theory:
    ode: Result | None = None
    why_no_ode: str = ""
    r0: float | None = None
    why_no_r0: str = ""
    r0_reads_time: bool = False
    why_unchanged: str = ""  # if the equations leave out the mid-run changes
    plots: Plots = field(default_factory=dict)
    has_own_code: bool = False  # in an intervention, of which R₀ knows nothing

    @property
    def note(self) -> str:
        if self.ode is not None and self.why_unchanged:
            return f"Dashed: the {self.ode.method}, without the changes. {self.why_unchanged}"
        if self.ode is not None:
            return f"Dashed: the {self.ode.method}."
        caveat = " R₀ leaves out the interventions." * (self.has_own_code and self.r0 is not None)
        return f"No equations are drawn. {self.why_no_ode}{caveat}" if self.why_no_ode else ""


def theory_of(model: EpidemicModel, until: float) -> Theory:
    ode, why_no_ode = _tried(mean_field, model, until)
    plots = {} if ode is None else Measures(model).of_equations(ode)
    value, why_no_r0 = _tried(r0, model)
    reads_time = value is None
    if reads_time:
        value, why_no_r0 = _tried(lambda: r0(model, t=0))
    return Theory(
        ode,
        why_no_ode,
        value,
        why_no_r0,
        reads_time and value is not None,
        plots=plots,
        has_own_code=has_own_code(model),
    )


def _tried(work: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    try:
        return work(*arguments), ""
    except EpimesaError as refusal:
        return None, in_app_words(str(refusal), {})


class Solver:
    """Keeps the theory of one run up to date, behind the page. It works on models of its own."""

    def __init__(self) -> None:
        self.theory = Theory()
        self.job: Job | None = None
        self._course: Any = None  # what the equations depend on
        self._params: dict[str, float] | None = None  # and R₀
        self._time = 0.0  # at which R₀ was found

    @property
    def error(self) -> str:
        return self.job.error if self.job else ""

    @property
    def is_busy(self) -> bool:
        return self.job is not None and not self.error

    def follow(self, frame: Frame, until: float) -> None:
        if self.job and self.job.wait(0) and not self.error:
            self.theory, self.job = self.job.outcome, None
        course, known = (len(frame.changes), until), self.theory
        if course != self._course:
            self.cancel()
            self._course, self._params, self._time = course, frame.params, 0.0
            self.job = Job(lambda job: _solved(frame, until))
        elif self.job is None and (
            frame.params != self._params or (known.r0_reads_time and frame.t != self._time)
        ):
            self._params, self._time = frame.params, frame.t
            self.job = Job(lambda job: _with_present_r0(known, frame))

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()


def _solved(frame: Frame, until: float) -> Theory:
    model = with_changes(frame.config, frame.changes)
    theory = theory_of(model, until)
    if theory.ode is None and frame.changes:
        theory = dataclasses.replace(theory_of(frame.config.build(), until), why_unchanged=theory.why_no_ode)
    return theory if frame.params == dict(model.params) else _with_present_r0(theory, frame)


def _with_present_r0(theory: Theory, frame: Frame) -> Theory:
    model = frame.config.build()
    model.params.update(frame.params)
    value, why_not = _tried(lambda: r0(model, t=frame.t))
    return dataclasses.replace(theory, r0=value, why_no_r0=why_not)
