"""What a fit and a posterior both offer: reproduction numbers, and the data beside the model."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.calibration.checks.misfit import residuals
from epimesa.calibration.inference import reproduction
from epimesa.calibration.inference.prediction import report_times
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.plotting import calibration as drawing
from epimesa.support.dates import dates_at, with_dates
from epimesa.support.errors import EpimesaError, finite

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS_FOR_R0, _DRAWS_FOR_RT = 1000, 200


class Outcome:
    """Without a `level`, an interval is as wide as those of `summary`."""

    _level: float

    def _studied(self) -> Study:
        raise NotImplementedError

    def _best(self) -> tuple[Floats, Floats]:
        """The most likely point, and the expected observations there."""
        raise NotImplementedError

    def _interval(self, quantity: reproduction.Quantity, level: float, draws: int) -> pd.DataFrame:
        raise NotImplementedError

    def r0(self, level: float | None = None, *, t: float = 0) -> pd.Series:
        """R₀: its `estimate`, and an interval from `low` to `high`. Rates that change are held as they are at `t`."""
        study = self._studied()
        found = self._interval(
            lambda point: np.array([reproduction.r0_at(study, point, t)]),
            self._or_usual(level),
            _DRAWS_FOR_R0,
        )
        return found.iloc[0].rename("R0")

    def rt(self, until: float | None = None, level: float | None = None) -> pd.DataFrame:
        """R(t) at each report time: the `estimate`, an interval from `low` to `high`, and the `date` if there is one.

        It is the number that one case would infect if the rates and the susceptible stayed as they are then.
        """
        study = self._studied()
        times = report_times(study, until)
        found = self._interval(self._rt_at(times), self._or_usual(level), _DRAWS_FOR_RT)
        return with_dates(found.set_axis(pd.Index(times, name="time")), study.observations.start)

    def _rt_at(self, times: Floats) -> reproduction.Quantity:
        return reproduction.rt_at(self._studied(), times)

    def plot_rt(
        self, ax: "Axes | None" = None, *, until: float | None = None, level: float | None = None
    ) -> "Axes":
        """R(t) in its band."""
        return drawing.rt(ax, self.rt(until, level), self._or_usual(level), self._time_axis)

    def _or_usual(self, level: float | None) -> float:
        return self._level if level is None else level

    @property
    def residuals(self) -> pd.DataFrame:
        """By time and series, how far the data lie above the best curve, in standard deviations of the noise."""
        study, (point, means) = self._studied(), self._best()
        found = [
            residuals(series, series.values, study.lifted(means[part]), width)
            for series, part, width in study.by_series(point)
        ]
        return study.observations.table(np.concatenate(found))

    def table(self) -> pd.DataFrame:
        """By time: each series' data, best curve and residuals, and the `date` if there is one."""
        observations = self._studied().observations
        parts = {
            "_data": observations.table(observations.values),
            "_fitted": observations.table(self._best()[1]),
            "_residual": self.residuals,
        }
        table = pd.concat([each.add_suffix(suffix) for suffix, each in parts.items()], axis=1)
        return with_dates(table, observations.start)

    def date_at(self, time: Any) -> Any:
        """The date at a model time, such as a fitted breakpoint; or the dates at several."""
        start = self._studied().observations.start
        if start is None:
            raise EpimesaError(
                "The data have no dates. Give the model a start_date, or data that have dates."
            )
        return dates_at(time, start) if np.ndim(time) else dates_at(finite(time, "The time"), start)[0]

    @property
    def _time_axis(self) -> drawing.TimeAxis:
        study = self._studied()
        return drawing.TimeAxis(getattr(study.model, "time_unit", ""), study.observations.start)


def tails(level: float) -> tuple[float, float]:
    """The probabilities at which a central interval begins and ends."""
    if not 0 < finite(level, "level") < 1:
        raise EpimesaError(f"level is {level}; give a probability between 0 and 1, such as 0.9.")
    return (1 - level) / 2, (1 + level) / 2
