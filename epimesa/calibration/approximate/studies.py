"""What ABC is asked, from the arguments of `fit` and `sample_posterior`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.approximate.summaries import OwnSummaries, SeriesSummaries, Summaries
from epimesa.calibration.inference.noise import Gaussian, Noise
from epimesa.calibration.inference.observations import Observations
from epimesa.calibration.inference.study import Study, declared
from epimesa.engine.reports import history
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import EpimesaError, non_negative


class _NoSeries(Observations):
    def __init__(self, until: float, start: pd.Timestamp | None) -> None:
        self.start, self.end, self.times = start, until, np.array([until])
        self.series, self.notes, self.values = [], [], np.zeros(0)

    def extended(self, until: float) -> Observations:
        return self


def abc_study(
    model: EpidemicModel,
    data: Any,
    names: Sequence[str],
    *,
    summaries: Any,
    until: float | None,
    observe: Any,
    noise: Any,
    balance: str | None,
    interval: Any,
) -> tuple[Study, Summaries, float]:
    """The study, its summaries, and the time at which each run ends."""
    if summaries is None:
        if until is not None or (observe is None and declared(model, "observe", Mapping) is None):
            raise EpimesaError(
                "ABC needs either summaries and until, as in summaries=lambda result: {'size': result.final_size}; "
                "or a time series and observe, whose runs end with the data."
            )
        noise = declared(model, "noise", Noise | Mapping) if noise is None else noise
        study = Study(
            model, data, observe, Gaussian(1) if noise is None else noise, names, balance, interval, True
        )
        return study, SeriesSummaries(study, noise is not None), study.observations.end
    for name, value in {"observe": observe, "noise": noise, "interval": interval}.items():
        if value is not None:
            raise EpimesaError(
                f"{name} is for a time series, and has no effect beside summaries; leave one out."
            )
    own, until = (
        OwnSummaries(summaries, data),
        declared(model, "until", int | float) if until is None else until,
    )
    if until is None:
        raise EpimesaError("Say how long each run lasts, as in until=100.")
    until = non_negative(until, "until")
    if not own.reads_model and history.report_count(model.report_every, until) < 2:
        raise EpimesaError(f"until is {until:g}, which is before the first report; give a later time.")
    nothing = _NoSeries(until, declared(model, "start_date", pd.Timestamp))
    return Study(model, nothing, None, None, names, balance), own, until
