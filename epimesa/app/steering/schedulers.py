"""The schedulers that the app offers."""

from typing import Any

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.schedulers.direct import DirectMethod
from epimesa.schedulers.first_reaction import FirstReaction
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.schedulers.gillespie import Gillespie
from epimesa.schedulers.next_reaction import NextReaction
from epimesa.schedulers.rejection import RejectionMethod
from epimesa.support.errors import UnsupportedError

BY_LABEL: dict[str, Any] = {
    "Gillespie (exact)": Gillespie,
    "Direct method": DirectMethod,
    "First reaction": FirstReaction,
    "Next reaction": NextReaction,
    "Rejection": RejectionMethod,
    "Fixed step": FixedStep,
}
LABELS = {"scheduler": "Scheduler", "dt": "Step dt", "probability": "Probability"}
FIRST_STEP = FixedStep(0.1)


def made(kind: Any) -> Any:
    return FIRST_STEP if kind is FixedStep else kind()


def usable_by(model: EpidemicModel) -> dict[str, Any]:
    return {label: kind for label, kind in BY_LABEL.items() if _can_run(made(kind), model)}


def _can_run(scheduler: Any, model: EpidemicModel) -> bool:
    try:
        scheduler._check(model._system, dict(model.params))
    except UnsupportedError:
        return False
    return True


def described(scheduler: Any) -> str:
    label = next((text for text, kind in BY_LABEL.items() if type(scheduler) is kind), repr(scheduler))
    return f"{label} of {scheduler.dt:g}, {scheduler.probability}" if type(scheduler) is FixedStep else label
