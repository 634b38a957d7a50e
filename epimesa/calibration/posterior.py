"""Draws from a posterior, with their diagnostics."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.calibration import feedback, saved
from epimesa.calibration.inference import derived, prediction
from epimesa.calibration.inference.curves import AGENTS, METHODS, MeanField
from epimesa.calibration.inference.outcome import Outcome, tails
from epimesa.calibration.inference.reproduction import Quantity, from_draws
from epimesa.calibration.inference.study import Study
from epimesa.calibration.sampling.diagnostics import by_chain, diagnose, doubts
from epimesa.calibration.sampling.running import Walker
from epimesa.compiled.struct import Floats
from epimesa.experiments.runs import Ensemble
from epimesa.plotting import calibration as drawing
from epimesa.support.errors import EpimesaError, one_of, unknown, whole
from epimesa.support.files import PathLike
from epimesa.support.memory import check_fits
from epimesa.support.notebooks import as_html
from epimesa.support.seeds import RngLike, as_seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVES_IN_A_PLOT, _DRAWS_OF_NEW_DATA = 300, 1000


@dataclass(eq=False, repr=False)
class Posterior(Outcome):
    """The public fields are plain data, and stand without the model. Only predictions need that.

    Attributes:
        draws: By chain and draw, a column for each unknown.
        diagnostics: By unknown: `ess_bulk`, `ess_tail` and `r_hat`.
        log_density: Of each draw, up to a constant.
        acceptance: For each chain, the share of its steps that moved.
        warnings: What to doubt, in plain words.
        data: The observations that were used, by time.
        notes: Lesser doubts, which are not issued as warnings.
    """

    draws: pd.DataFrame
    diagnostics: pd.DataFrame
    log_density: pd.Series
    acceptance: list[float]
    warnings: list[str]
    sampler: str
    seed: int
    data: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list, kw_only=True)
    _study: Study | None = field(default=None, kw_only=True)

    _level = 0.9

    @classmethod
    def _of_walkers(
        cls,
        walkers: Sequence[Walker],
        names: Sequence[str],
        sampler: str,
        seed: int,
        study: Study | None = None,
        notes: Sequence[str] = (),
    ) -> "Posterior":
        index = pd.MultiIndex.from_product(
            [range(len(walkers)), range(len(walkers[0].trace))], names=["chain", "draw"]
        )
        draws = pd.DataFrame(np.concatenate([each.trace for each in walkers]), index, list(names))
        levels = pd.Series(np.concatenate([each.chain.levels for each in walkers]), index, name="log_density")
        diagnostics, acceptance = diagnose(draws), [each.acceptance for each in walkers]
        data = study.observations.table(study.observations.values) if study else None
        warnings = [*notes, *doubts(draws, diagnostics)]
        return cls(draws, diagnostics, levels, acceptance, warnings, sampler, seed, data, _study=study)

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """For each column of the draws: mean, sd, the median inside a central interval, ESS and R-hat."""
        low, high = tails(level)
        quantiles = self.draws.quantile([low, 0.5, high]).T.rename(columns=lambda share: f"{100 * share:g}%")
        moments = pd.DataFrame({"mean": self.draws.mean(), "sd": self.draws.std()})
        return pd.concat([moments, quantiles, self.diagnostics], axis=1).rename_axis("parameter")

    def derive(self, **quantities: Callable[..., Any]) -> "Posterior":
        """A posterior with further columns, as in `derive(days=lambda gamma: 1 / gamma, R0=r0)`.

        A function's arguments name columns, parameters or initial counts; or it takes just the `model`.
        """
        draws = self.draws.copy()
        for name, function in quantities.items():
            if name in draws:
                raise EpimesaError(f"The draws already have a column {name!r}; choose another name.")
            draws[name] = derived.column(name, function, draws, self._study)
        diagnostics = pd.concat([self.diagnostics, diagnose(draws[list(quantities)])])
        return dataclasses.replace(self, draws=draws, diagnostics=diagnostics)

    def predict(
        self,
        until: float | None = None,
        *,
        draws: int = 500,
        method: str = "mean-field",
        rng: RngLike = None,
        progress: feedback.ProgressLike = None,
    ) -> Ensemble:
        """All states under some of the draws, as an `Ensemble`: `.quantile(q)` gives bands, and `.plot()` shows them.

        Each draw gets one solution of the equations or, with `method="agents"`, one run, which adds the
        epidemic's own chance. They end at `until`, by default with the data.
        """
        study, points = self._spread(draws)
        by_agents, times = one_of(method, METHODS, "method") == AGENTS, prediction.report_times(study, until)
        with feedback.reporting(progress, len(points), "draw") as report:
            return prediction.runs_at(study, points, times, by_agents, self._seed(rng), report)

    def predict_data(
        self,
        level: float = 0.9,
        *,
        until: float | None = None,
        draws: int = _DRAWS_OF_NEW_DATA,
        rng: RngLike = None,
    ) -> pd.DataFrame:
        """Where new observations would fall, noise included: by time, each series' `low`, `median` and `high`.

        With `until` the rows go on beyond the data, as a forecast. Data with dates give a column `date` too.
        """
        (low, high), (study, points) = tails(level), self._spread(draws, until)
        return prediction.band_table(study, self._bands(study, points, [low, 0.5, high], self._seed(rng)))

    def _bands(self, study: Study, points: Floats, shares: Sequence[float], seed: int) -> list[pd.DataFrame]:
        return prediction.observed_bands(study, *self._expected(study, points, seed), shares, seed)

    def _expected(self, study: Study, points: Floats, seed: int) -> tuple[Floats, Floats]:
        """Points, and the expected observations at each."""
        return points, np.array(list(map(MeanField(study, rtol=1e-7).means, points)))

    def _curves(self, study: Study, points: Floats) -> list[pd.DataFrame]:
        return prediction.smooth_curves(study, points)

    def _drawn_models(self) -> prediction.DrawnModels:
        """What `compare_policies` runs."""
        study = self._studied()
        return prediction.DrawnModels(study, self.draws[study.names].to_numpy())

    def _seed(self, rng: RngLike) -> int:
        return self.seed if rng is None else as_seed(rng)

    def _studied(self) -> Study:
        if self._study is None:
            raise EpimesaError(
                "This posterior holds no model, so it cannot predict. sample_posterior gives one that does."
            )
        return self._study

    def _best(self) -> tuple[Floats, Floats]:
        study = self._studied()
        point = self.draws[study.names].to_numpy()[self.log_density.loc[self.draws.index].argmax()]
        return point, MeanField(study).means(point)

    def _interval(self, quantity: Quantity, level: float, draws: int) -> pd.DataFrame:
        return from_draws(quantity, self._spread(draws)[1], tails(level))

    def _spread(self, count: int, until: float | None = None) -> tuple[Study, Floats]:
        """Draws spaced evenly through all the chains, with a study whose observations go on to `until`."""
        study = self._studied().extended(until)
        points, count = self.draws[study.names].to_numpy(), whole(count, "draws", 1)
        check_fits(64 * count * len(study.observations.values), "The predictions", "Ask for fewer draws.")
        return study, points[np.arange(count) * len(points) // count]

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        level: float = 0.9,
        until: float | None = None,
        residuals: bool = True,
    ) -> "Axes":
        """The data, with a band for the curve and a wider one for new observations, above the residuals.

        With `until` the bands go on beyond the data, as a forecast.
        """
        study, points = self._spread(_CURVES_IN_A_PLOT, until)
        curves, (low, high) = self._curves(study, points), tails(level)
        quantiles = np.quantile([each.to_numpy() for each in curves], [low, 0.5, high], axis=0)
        below, median, above = (pd.DataFrame(each, curves[0].index, curves[0].columns) for each in quantiles)
        lowest, highest = self._bands(study, self._spread(_DRAWS_OF_NEW_DATA)[1], [low, high], self.seed)
        bands = {
            f"{100 * level:g}% of new data": (lowest, highest),
            f"{100 * level:g}% of curves": (below, above),
        }
        return drawing.fit(
            ax, self.data, median, bands, self.residuals if residuals else None, self._time_axis
        )

    def plot_trace(self, names: Sequence[str] | None = None, *, figure: "Figure | None" = None) -> "Figure":
        """Each chain's path and histogram. Chains that have converged look alike."""
        return drawing.traces(
            figure, {name: by_chain(column) for name, column in self._chosen(names).items()}
        )

    def plot_pairs(self, names: Sequence[str] | None = None, *, figure: "Figure | None" = None) -> "Figure":
        """The draws of each pair, with their correlation."""
        return drawing.pairs(figure, self._chosen(names))

    def _chosen(self, names: Sequence[str] | None) -> pd.DataFrame:
        names = [names] if isinstance(names, str) else list(names or self.draws.columns)
        for name in names:
            if name not in self.draws:
                raise unknown("parameter", name, self.draws.columns)
        return self.draws[names]

    def save(self, path: PathLike) -> Path:
        """Write a zip file of CSV tables, which `epimesa.load` reads back. The model itself is not stored."""
        return saved.save_posterior({name: getattr(self, name) for name in saved.FIELDS}, path)

    def to_arviz(self) -> Any:
        """An `xarray.DataTree` as ArviZ takes it, with `posterior`, `sample_stats` and `observed_data`."""
        import xarray

        groups = {
            "posterior": self.draws,
            "sample_stats": self.log_density.to_frame("lp"),
            "observed_data": self.data,
        }
        return xarray.DataTree.from_dict(
            {
                name: xarray.Dataset.from_dataframe(table)
                for name, table in groups.items()
                if table is not None
            }
        )

    def _repr_html_(self) -> str:
        return as_html(
            f"Posterior of {len(self.draws):,} draws", self.summary(), notes=[*self.warnings, *self.notes]
        )

    def __repr__(self) -> str:
        values = ", ".join(
            f"{name}={each.mean():.5g} ± {each.std():.2g}" for name, each in self.draws.items()
        )
        chains = len(self.acceptance)
        return f"<Posterior of {chains} × {len(self.draws) // chains:,} draws: {values}>"
