"""The outcome of a fit, and the ranking of several."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.curves import AGENTS, MEAN_FIELD, AgentMeans, Curves, MeanField, model_at
from epimesa.calibration.inference.outcome import Outcome, tails
from epimesa.calibration.inference.prediction import dated, report_times, smooth_curves
from epimesa.calibration.inference.reproduction import Quantity, from_covariance
from epimesa.calibration.inference.search import Peak
from epimesa.calibration.inference.study import Study
from epimesa.calibration.inference.uncertainty import correlation_of, spare_observations
from epimesa.compiled.struct import Floats
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import calibration as drawing
from epimesa.results.result import Result
from epimesa.support.dates import with_dates
from epimesa.support.errors import EpimesaError
from epimesa.support.notebooks import as_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(Outcome):
    """The best values, and how well the data settle them.

    Attributes:
        params: The estimate of each free name.
        standard_errors: Theirs, from the curvature of the likelihood; infinite for what the data cannot settle.
        noise_params: The noise parameters that were estimated, whether free or unnamed.
        data: The observations that were used, by time; `fitted` has the model's values in the same places.
        sum_of_squares: Of `data` less `fitted`, unweighted, whatever the noise.
        aic: Akaike's criterion, which counts the noise parameters too. Lower is better.
        warnings: What to doubt, in plain words.
        notes: Lesser doubts, which are not issued as warnings.
    """

    _level = 0.95

    def __init__(
        self,
        curves: Curves,
        peak: Peak,
        covariance: Floats,
        bounds: tuple[Floats, Floats],
        free: Sequence[str],
        warnings: Sequence[str],
        notes: Sequence[str] = (),
    ) -> None:
        study = self._study = curves.study
        self._point, self._covariance, self._bounds = peak.point, covariance, bounds
        self._means = peak.means
        self._agents = curves if isinstance(curves, AgentMeans) else None
        values = dict(zip(study.names, peak.point.tolist(), strict=True))
        self.params = {name: values[name] for name in free}
        self.standard_errors = dict(zip(free, np.sqrt(np.diag(covariance)).tolist(), strict=False))
        self.noise_params = {study.names[k]: float(peak.point[k]) for k in study.width_axes}
        self.data, self.fitted = map(study.observations.table, (study.observations.values, peak.means))
        self.sum_of_squares = float(((study.observations.values - peak.means) ** 2).sum())
        self.log_likelihood = float(study.log_densities(peak.means, peak.point).sum())
        self.aic = 2 * len(study.names) - 2 * self.log_likelihood
        self.method = AGENTS if self._agents else MEAN_FIELD
        self.warnings, self.notes = list(warnings), list(notes)

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations between the free estimates."""
        names = list(self.params)
        return pd.DataFrame(correlation_of(self._covariance)[: len(names), : len(names)], names, names)

    @functools.cached_property
    def model(self) -> EpidemicModel:
        """A new model with the estimates in place, ready to run. Its initial counts are rounded."""
        return model_at(self._study, self._point, self._study.model.seed)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each estimate with its standard error, and an interval from them that is cut at the bounds."""
        (low, high), errors = tails(level), np.sqrt(np.diag(self._covariance))
        reach = self._reach(level) * errors
        columns = {"estimate": self._point, "standard_error": errors}
        for share, end in ((low, self._point - reach), (high, self._point + reach)):
            columns[f"{100 * share:g}%"] = np.clip(end, *self._bounds)
        return pd.DataFrame(columns, pd.Index(self._study.names, name="parameter"))

    def _reach(self, level: float) -> float:
        """Half an interval, in standard errors."""
        from scipy.special import stdtrit

        return float(stdtrit(min(spare_observations(self._study), 1e9), tails(level)[1]))

    def _studied(self) -> Study:
        return self._study

    def _best(self) -> tuple[Floats, Floats]:
        return self._point, self._means

    def _interval(self, quantity: Quantity, level: float, draws: int) -> pd.DataFrame:
        return from_covariance(quantity, self._point, self._covariance, self._bounds, self._reach(level))

    def predict(self, until: float | None = None) -> Result:
        """All states under the estimates, by the fit's own method; by default up to the end of the data."""
        record = self._curves(report_times(self._study, until)).record(self._point)
        return Result(dated(self._study, record), method=self.method)

    def _curves(self, times: Floats) -> Curves:
        if agents := self._agents:
            return AgentMeans(self._study, agents.runs, agents.seed, agents.workers, times)
        return MeanField(self._study, times)

    def plot(self, ax: "Axes | None" = None, *, until: float | None = None, residuals: bool = True) -> "Axes":
        """The data and the fitted curve of each series, which may go on to `until`, above the residuals."""
        below = self.residuals if residuals else None
        return drawing.fit(ax, self.data, self._smooth(until), residuals=below, time=self._time_axis)

    def predict_data(self, until: float | None = None) -> pd.DataFrame:
        """The expected observations by time, which go on beyond the data with `until`; and the `date`, if any."""
        study, agents = self._study.extended(until), self._agents
        curves = AgentMeans(study, agents.runs, agents.seed, agents.workers) if agents else MeanField(study)
        return with_dates(study.observations.table(curves.means(self._point)), study.observations.start)

    def _smooth(self, until: float | None = None) -> pd.DataFrame:
        if not self._agents:
            return smooth_curves(self._study.extended(until), self._point[None])[0]
        return self.fitted if until is None else self.predict_data(until)

    def _repr_html_(self) -> str:
        return as_html(f"Fit: AIC {self.aic:.1f}", self.summary(), notes=[*self.warnings, *self.notes])

    def __repr__(self) -> str:
        values = ", ".join(
            f"{name}={value:.5g} ± {self.standard_errors[name]:.2g}" for name, value in self.params.items()
        )
        return f"<Fit: {values}; sum of squares {self.sum_of_squares:.6g}, AIC {self.aic:.1f}>"


def rank_fits(fits: Mapping[Hashable, Fit]) -> pd.DataFrame:
    """A table of named fits to the same data, the best by AIC first.

    `weight` is Akaike's: each model's share of the support that the data give to all of them.
    """
    if not (isinstance(fits, Mapping) and fits and all(isinstance(each, Fit) for each in fits.values())):
        raise EpimesaError("rank_fits takes names and fits, as in {'SIR': fit(...), 'SEIR': fit(...)}.")
    (first_name, first), *_ = fits.items()
    rows: dict[Any, Any] = {}
    for name, each in fits.items():
        if np.isnan(each.aic):
            raise EpimesaError(
                f"{name!r} was fitted by ABC, which gives no likelihood, and so no AIC to rank by."
            )
        if not np.array_equal(
            np.sort(first._study.observations.values), np.sort(each._study.observations.values)
        ):
            raise EpimesaError(
                f"{first_name!r} and {name!r} were fitted to different observations, so their AICs do not compare."
            )
        rows[name] = len(each._study.names), each.sum_of_squares, each.log_likelihood, each.aic
    table = pd.DataFrame(
        list(rows.values()),
        pd.Index(list(rows), name="model", tupleize_cols=False),
        ["unknowns", "sum_of_squares", "log_likelihood", "aic"],
    ).sort_values("aic", kind="stable")
    table["delta_aic"] = table["aic"] - table["aic"].min()
    support = np.exp(-table["delta_aic"] / 2)
    return table.assign(weight=support / support.sum())
