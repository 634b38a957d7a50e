"""A `Posterior` and a `Fit` that are held against runs, where others are held against a curve."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from epimesa.calibration import feedback
from epimesa.calibration.inference.curves import ABC, AGENTS, AgentMeans
from epimesa.calibration.inference.estimates import Fit
from epimesa.calibration.inference.outcome import Outcome, tails
from epimesa.calibration.inference.reproduction import Quantity
from epimesa.calibration.inference.study import Study
from epimesa.calibration.posterior import Posterior
from epimesa.compiled.struct import Floats
from epimesa.experiments.runs import Ensemble
from epimesa.plotting import calibration as drawing
from epimesa.support.dates import with_dates
from epimesa.support.errors import EpimesaError, UnsupportedError
from epimesa.support.notebooks import as_html
from epimesa.support.seeds import RngLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUNS_OF_A_MEAN = 200
_MOST_DRAWS_FOR_A_MODE = 2000


@dataclass(frozen=True)
class FreshRuns:
    """The summaries of runs at the final draws, a row for each run."""

    study: Study
    observed: pd.Series
    rows: Floats

    def laid_out(self, values: Any, name: str = "value") -> pd.DataFrame:
        """A number for each summary, by time if the data are a series."""
        if self.study.series:
            return self.study.observations.table(np.asarray(values))
        return pd.DataFrame({name: values}, self.observed.index)

    def table(self, level: float, until: float | None = None) -> pd.DataFrame:
        if until is not None:
            raise UnsupportedError(
                f"ABC has summaries only for the data. For a forecast, use predict({until:g})."
            )
        if not len(self.rows):
            raise EpimesaError("The work was stopped before any run at these draws. Use predict() for some.")
        low, high = tails(level)
        ends = dict(
            zip(("low", "median", "high"), np.quantile(self.rows, [low, 0.5, high], axis=0), strict=True)
        )
        gaps = self.observed - self.rows.mean(axis=0)
        return pd.DataFrame(
            {"observed": self.observed, **ends, "residual": (gaps / self.rows.std(axis=0)).fillna(0)}
        )


class _AgainstRuns(Outcome):
    _fresh: FreshRuns

    def table(self) -> pd.DataFrame:
        """By summary: what was observed, the range of fresh runs, and the gap in their standard deviations."""
        return self._fresh.table(self._level)

    @property
    def residuals(self) -> pd.DataFrame:
        """How far the data lie above the mean of fresh runs, in their standard deviations."""
        return self._fresh.laid_out(self.table()["residual"])

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        level: float = 0.9,
        until: float | None = None,
        residuals: bool = True,
    ) -> "Axes":
        """The data, in the range that holds the share `level` of fresh runs."""
        fresh, label = self._fresh, f"{100 * level:g}% of runs"
        table = fresh.table(level, until)
        if not fresh.study.series:
            return drawing.summaries(ax, table, label)
        data, low, median, high, below = (fresh.laid_out(column) for _, column in table.items())
        return drawing.fit(
            ax, data, median, {label: (low, high)}, below if residuals else None, self._time_axis
        )


@dataclass(eq=False, repr=False)
class AbcPosterior(_AgainstRuns, Posterior):
    """Its draws are one chain, in no order. They have no density, and no R-hat."""

    _fresh: FreshRuns = field(kw_only=True)

    @classmethod
    def _of_draws(
        cls, draws: pd.DataFrame, size: float, warnings: list[str], seed: int, fresh: FreshRuns, runs: int
    ) -> "AbcPosterior":
        index = pd.MultiIndex.from_product([[0], range(len(draws))], names=["chain", "draw"])
        return cls(
            draws.set_axis(index),
            pd.DataFrame({"ess_bulk": size, "ess_tail": size, "r_hat": np.nan}, draws.columns),
            pd.Series(np.nan, index, name="log_density"),
            [len(draws) / runs],
            warnings,
            "ABC",
            seed,
            fresh.laid_out(fresh.observed),
            _study=fresh.study,
            _fresh=fresh,
        )

    def derive(self, **quantities: Callable[..., Any]) -> Posterior:
        found = super().derive(**quantities)
        diagnostics = self.diagnostics.iloc[[0] * len(found.draws.columns)].set_axis(found.draws.columns)
        return dataclasses.replace(found, diagnostics=diagnostics)

    def predict(
        self,
        until: float | None = None,
        *,
        draws: int = 500,
        method: str = AGENTS,
        rng: RngLike = None,
        progress: feedback.ProgressLike = None,
    ) -> Ensemble:
        return super().predict(until, draws=draws, method=method, rng=rng, progress=progress)

    def predict_data(self, level: float = 0.9, *, until: float | None = None) -> pd.DataFrame:  # type: ignore[override]
        """Where new data would fall: `low`, `median` and `high` for each summary."""
        fresh = self._fresh
        table = fresh.table(level, until)[["low", "median", "high"]]
        if not fresh.study.series:
            return table
        bands = pd.concat({name: fresh.laid_out(each) for name, each in table.items()}, axis=1).swaplevel(
            axis=1
        )
        return with_dates(bands[[each.name for each in fresh.study.series]], fresh.study.observations.start)


class AbcFit(_AgainstRuns, Fit):
    """The mode of a posterior under flat priors, which is where the summaries are most likely."""

    def __init__(self, posterior: AbcPosterior, free: Sequence[str], workers: int | None) -> None:
        self._posterior, self._fresh, self._study = posterior, posterior._fresh, posterior._fresh.study
        study, points, rows = self._study, posterior.draws.to_numpy(), self._fresh.rows
        self._point, self._covariance = _mode(points), np.atleast_2d(np.cov(points.T))
        self._agents = AgentMeans(study, _RUNS_OF_A_MEAN, posterior.seed, workers, np.zeros(1))
        self.params = {name: float(self._point[study.names.index(name)]) for name in free}
        self.standard_errors = {name: float(posterior.draws[name].std()) for name in free}
        self.noise_params = {study.names[k]: float(self._point[k]) for k in study.width_axes}
        means = rows.mean(axis=0) if len(rows) else np.full(rows.shape[1], np.nan)
        self.data, self.fitted = self._fresh.laid_out(self._fresh.observed), self._fresh.laid_out(means)
        self.sum_of_squares = float(((self._fresh.observed.to_numpy() - means) ** 2).sum())
        self.log_likelihood = self.aic = math.nan
        self.method, self.warnings, self.notes = ABC, posterior.warnings, posterior.notes

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each estimate, with the standard deviation and a central interval of the draws."""
        draws = self._posterior.draws
        ends = {f"{100 * share:g}%": draws.quantile(share) for share in tails(level)}
        table = pd.DataFrame({"estimate": self._point, "standard_error": draws.std(), **ends}, draws.columns)
        return table.rename_axis("parameter")

    def _interval(self, quantity: Quantity, level: float, draws: int) -> pd.DataFrame:
        return self._posterior._interval(quantity, level, draws).assign(estimate=quantity(self._point))

    def predict_data(self, until: float | None = None) -> pd.DataFrame:
        """The mean summaries of fresh runs."""
        self._fresh.table(self._level, until)
        return self.fitted

    def _repr_html_(self) -> str:
        return as_html("Fit by ABC", self.summary(), notes=self.warnings)

    def __repr__(self) -> str:
        values = (
            f"{name}={value:.5g} ± {self.standard_errors[name]:.2g}" for name, value in self.params.items()
        )
        return f"<Fit by ABC: {', '.join(values)}>"


def _mode(points: Floats) -> Floats:
    """The draw at which a kernel estimate of the density is highest."""
    points = points[:_MOST_DRAWS_FOR_A_MODE]
    spreads, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(points.T)))
    white = (points / points.std(axis=0)) @ axes / np.sqrt(np.maximum(spreads, 1e-12))
    width = len(points) ** (-1 / (points.shape[1] + 6))  # the rate that suits a mode
    return np.asarray(
        points[np.exp(-cdist(white, white, "sqeuclidean") / (2 * width**2)).sum(axis=1).argmax()]
    )
