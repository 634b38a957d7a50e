"""What the equations say about a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from epimesa.equations.mean_fields import mean_field
from epimesa.equations.problem import USE_AGENTS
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
    why_unchanged: str = ""  # if the equations leave out the mid-run changes

    @property
    def note(self) -> str:
        if self.ode is not None and self.why_unchanged:
            return f"Dashed: the {self.ode.method}, without the changes. {self.why_unchanged}"
        if self.ode is not None:
            return f"Dashed: the {self.ode.method}."
        return f"No equations are drawn. {self.why_no_ode}" if self.why_no_ode else ""


def theory_of(model: EpidemicModel, until: float, r0_model: EpidemicModel | None = None) -> Theory:
    """`r0_model` stands in for the model where R₀ should follow other parameters."""
    return Theory(*_tried(mean_field, model, until), *_tried(r0, r0_model or model))


def _tried(work: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    try:
        return work(*arguments), ""
    except EpimesaError as refusal:
        return None, str(refusal).replace(USE_AGENTS, "").strip()
