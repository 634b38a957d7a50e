"""Which β makes the SIR equations follow agents with a given radius of infection."""

import functools
import math
from typing import Any

import pandas as pd

from epimesa.app.fields import NUMBER, SWITCH, WHOLE, Field
from epimesa.app.figures import png_of
from epimesa.app.limits import MOST_PEOPLE, MOST_RUNS, MOST_STEPS
from epimesa.app.pages.study import Findings, StudyPage, Task
from epimesa.app.widgets import html
from epimesa.app.work import Job
from epimesa.calibration.beta_radius import STATES, correspondence

_FIELDS = [
    Field("radius", "Radius of infection, r", NUMBER, 0.0022, (0.001, 0.008, 0.0001)),
    Field("gamma", "Daily chance of recovery, γ", NUMBER, 0.3, (0.05, 1, 0.01)),
    Field("size", "People", WHOLE, 30_000, (1000, 100_000, 1000), most=MOST_PEOPLE),
    Field("infected", "Infected at first", WHOLE, 100, (1, 500, 1)),
    Field("until", "Days", WHOLE, 100, most=MOST_STEPS),
    Field("runs", "Runs", WHOLE, 20, most=MOST_RUNS),
    Field("rng", "Seed", WHOLE, 1),
    Field("walking", "Also slow the jumps to a walk", SWITCH, False),
]
_MEANINGS = {
    "zero": "expanded around no cases",
    "half": "expanded around half the people",
    "peak": "expanded around the peak",
    "matched": "matched to R₀ and growth",
    "fitted": "fitted to the runs",
    "map": "the daily map, with no β",
}


class CorrespondencePage(StudyPage):
    key, name = "radius", "β and radius"
    heading = "From a radius to β"
    about = (
        "Agents infect whoever is within r, and then jump to a random point (Vassalotti). "
        "Move the radius, and see how closely each way of choosing β makes the equations follow them."
    )
    start_label = "Compare"

    def _side(self) -> list[Any]:
        return [html("h3", "Agents on a torus"), self._form(_FIELDS)]

    def _set(self, field: Field, value: Any) -> None:
        super()._set(field, value)
        self.start()

    def _labels(self) -> dict[str, str]:
        return {each.name: each.label for each in _FIELDS}

    def _task(self) -> Task:
        return functools.partial(study_correspondence, self._chosen(_FIELDS))


def study_correspondence(settings: dict[str, Any], job: Job) -> Findings:
    job.stage = "Running the agents"
    arguments = {name: each for name, each in settings.items() if name != "walking"}
    study = correspondence(**arguments, strides=None if settings["walking"] else [])
    job.stage = "Drawing"
    methods = study.methods
    beta, error = methods.loc["peak", ["beta", "rms_I"]]
    table = pd.DataFrame(
        {
            "β is": methods.index.map(lambda name: _MEANINGS.get(name, " ")),
            "β": methods["beta"].map(_rate),
            "recovery rate": methods["nu"].map(_rate),
            **{f"RMS error of {state}": _with_interval(methods, f"rms_{state}") for state in STATES},
        }
    )
    size = (13, 7) if settings["walking"] else (13, 3.9)
    return Findings(
        f"At r = {settings['radius']:g}, expanding around the peak gives β = {_rate(beta)}, "
        f"and an RMS error of {error:,.0f} in the number infected.",
        {"correspondence": png_of(study.plot, size, whole_figure=True)},
        table,
        [f"Errors are in people, against the mean of {settings['runs']:,} runs, with 95% intervals."],
        data={"methods": lambda: methods},
    )


def _rate(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.5g}"


def _with_interval(methods: pd.DataFrame, name: str) -> pd.Series:
    value, low, high = (methods[name + end].map("{:,.0f}".format) for end in ("", "_low", "_high"))
    return value + " (" + low + " to " + high + ")"
