"""The outcome of many runs of one model."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Longs
from epimesa.engine.geography import CITY
from epimesa.experiments.saved import save_ensemble
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting import style
from epimesa.plotting.outcomes import draw_final_sizes
from epimesa.results import recorded
from epimesa.results.charts import Data, Observe, Shown, check_ode, plot_counts
from epimesa.results.eradication import Eradication
from epimesa.results.groups import ByGroup
from epimesa.results.record import Record
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError, fraction, whole
from epimesa.support.files import PathLike
from epimesa.support.notebooks import as_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Ensemble(ByGroup):
    """Many runs of one model. `runs[k]` is run k's `Result`, and `runs.seeds[k]` its seed.

    Where a stop condition ended runs early, a summary at a time covers the runs that lasted until then.
    """

    _members = "runs"  # what a legend calls them

    def __init__(
        self,
        record: Record,
        starts: Longs,
        seeds: Longs,
        make: Callable[[int], EpidemicModel] | None = None,
        results: Sequence[Result] | None = None,
        arrivals: np.ndarray | None = None,
    ) -> None:
        self._arrivals = arrivals  # by run and city
        self._record, self._starts = record, starts
        self._make, self._results = make, results
        self.seeds = seeds

    @classmethod
    def _of_results(
        cls, results: Sequence[Result], seeds: Longs, make: Callable[[int], EpidemicModel] | None
    ) -> "Ensemble":
        records = [result._record for result in results]
        arrays = {
            name: np.concatenate([getattr(each, name) for each in records]) for name in records[0].arrays
        }
        record = records[0].with_arrays(arrays)
        starts = np.cumsum([0, *(len(each.times) for each in records)])
        for k, result in enumerate(results):
            result._record = record.rows(slice(starts[k], starts[k + 1]))
        return cls(record, starts, seeds, make, results)

    @functools.cached_property
    def _index(self) -> pd.MultiIndex:
        time_codes, times = pd.factorize(self._record.times, sort=True)
        run_codes = np.repeat(np.arange(len(self)), np.diff(self._starts))
        return pd.MultiIndex([np.arange(len(self)), times], [run_codes, time_codes], names=["run", "time"])

    @functools.cached_property
    def counts(self) -> pd.DataFrame:
        """How many are in each state, by run and time."""
        return self._record.table(self._record.totals, self._index)

    @functools.cached_property
    def incidence(self) -> pd.DataFrame:
        """How many entered each state since the row before, by run and time."""
        entries, firsts = self._record.entries, self._starts[:-1]
        entered = np.diff(entries, axis=0, prepend=0)
        entered[firsts] = entries[firsts]
        return self._record.table(entered, self._index)

    @functools.cached_property
    def by_city(self) -> pd.DataFrame:
        """The counts by run, time and city."""
        return self._record.place_table(CITY, self._record.counts, self._index)

    @property
    def attack_rates(self) -> pd.DataFrame:
        """By run and group, the infections in the group over its size at time 0, without the initial cases."""
        return self._attack_rates

    @functools.cached_property
    def recorded(self) -> pd.DataFrame:
        """What the model's `record=` and its interventions recorded, by run and time."""
        return recorded.shown(self._recorded, self._index)

    @functools.cached_property
    def _recorded(self) -> pd.DataFrame | None:
        return recorded.joined(
            [each._recorded for each in self._results or ()], np.diff(self._starts).tolist()
        )

    @property
    def final_sizes(self) -> pd.Series:
        """Each run's number of infections, not counting the initial cases."""
        sizes = self._record.final_sizes(self._starts[1:] - 1)
        return pd.Series(sizes, name="final_size").rename_axis("run")

    def mean(self) -> pd.DataFrame:
        """The mean counts, by time."""
        return self.counts.groupby(level="time").mean()

    def std(self) -> pd.DataFrame:
        """The standard deviation of the counts between runs, by time."""
        return self.counts.groupby(level="time").std()

    def quantile(self, q: float | Sequence[float]) -> pd.DataFrame:
        """A quantile of the counts, by time; for several, by time and quantile."""
        for each in np.ravel(q):
            fraction(each, "The quantile")
        table = self.counts.groupby(level="time").quantile(q)
        return table.rename_axis(["time", "quantile"]) if np.ndim(q) else table

    def select(self, which: Any) -> "Ensemble":
        """Some of the runs, as in `runs.select(runs.final_sizes > 100)`. They are numbered from 0 again.

        `which` is True or False for each run, a list of run numbers, or a test of a `Result`.
        """
        chosen = _run_numbers([bool(which(each)) for each in self] if callable(which) else which, len(self))
        lengths = np.diff(self._starts)[chosen]
        starts = np.append(0, np.cumsum(lengths))
        rows = np.arange(starts[-1]) + np.repeat(self._starts[chosen] - starts[:-1], lengths)
        selected = Ensemble(
            self._record.rows(rows),
            starts,
            self.seeds[chosen],
            self._make,
            self._results and [self._results[run] for run in chosen],
            None if self._arrivals is None else self._arrivals[chosen],
        )
        selected._members = self._members
        return selected

    def eradication(self, confidence: float = 0.95) -> Eradication:
        """When the runs first had nobody infected: the cumulative curve, with confidence intervals."""
        return Eradication(self._record, self._starts, confidence)

    def plot(
        self,
        states: Shown = None,
        *,
        ax: "Axes | None" = None,
        ode: Result | None = None,
        data: Data = None,
        observe: Observe = None,
        params: Mapping[str, float] | None = None,
        band: float = 0.9,
        lines: int = 0,
        title: str | None = None,
    ) -> "Axes":
        """Draw the mean, in a band that holds the middle share `band` of the runs at each time.

        `lines` also draws that many single runs. The other arguments are those of `Result.plot`.
        """
        return plot_counts(
            self,
            states,
            ax,
            ode=ode,
            data=data,
            observe=observe,
            params=params,
            title=title,
            band=fraction(band, "band"),
            lines=whole(lines, "lines"),
            members=self._members,
        )

    def plot_final_sizes(
        self, *, ax: "Axes | None" = None, ode: Result | None = None, bins: int = 50, title: str | None = None
    ) -> "Axes":
        """Draw a histogram of `final_sizes` in at most `bins` bars, with a line at that of a result `ode`."""
        check_ode(ode)
        bins, ax = whole(bins, "bins", 1), style.axes(ax)
        draw_final_sizes(ax, self.final_sizes.to_numpy(), bins, None if ode is None else ode.final_size)
        style.legend(ax)
        return style.finish(ax, "infections after the initial cases", "share of runs", title)

    def replay(self, run: int) -> EpidemicModel:
        """The model of one run, at its start. Running it gives the same counts, with agents to look at."""
        if self._make is None:
            raise EpimesaError(
                f"This ensemble does not hold its model. Build that with rng={self.seeds[run]}."
            )
        return self._make(int(self.seeds[run]))

    def save(self, path: PathLike) -> Path:
        """Write a zip file of CSV tables, which `epimesa.load` reads back. The model itself is not stored."""
        results = [] if self._results is None and self._arrivals is None else list(self)
        return save_ensemble(self._record, self._starts, self.seeds, results, path)

    def __len__(self) -> int:
        return len(self.seeds)

    def __getitem__(self, run: int) -> Result:
        run = range(len(self))[run]
        if self._results is not None:
            return self._results[run]
        return Result(
            self._record.rows(slice(self._starts[run], self._starts[run + 1])),
            seed=int(self.seeds[run]),
            first_infected=None if self._arrivals is None else self._arrivals[run],
        )

    def __iter__(self) -> Iterator[Result]:
        return (self[run] for run in range(len(self)))

    def _repr_html_(self) -> str:
        return as_html(f"Ensemble of {len(self):,} {self._members}: mean counts", self.mean())

    def __repr__(self) -> str:
        return f"<Ensemble of {len(self):,} runs to t = {self._record.times.max():g}>"


def _run_numbers(which: Any, runs: int) -> Longs:
    if isinstance(which, pd.Series) and pd.api.types.is_bool_dtype(which):
        # By its index, whatever its order. After `xs` or `loc` a level for one time may be left.
        index = which.index.get_level_values("run") if "run" in which.index.names else which.index
        if sorted(index) != list(range(runs)) or which.isna().any():
            raise EpimesaError(
                f"select needs True or False for each of the runs 0 to {runs - 1}, and this Series of "
                f"{len(which):,} is indexed otherwise or has gaps. Give one such as runs.final_sizes > 100."
            )
        which = which.set_axis(index).sort_index().astype(bool)
    elif isinstance(which, pd.Series):
        raise EpimesaError(
            "select was given a Series that is not True or False. Compare it, as in runs.final_sizes > 100, "
            "or give its .index as run numbers."
        )
    given = np.arange(runs)[which] if isinstance(which, slice) else np.asarray(which)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise EpimesaError(
            f"select was given {which!r:.80}; give True or False for each run, or run numbers."
        )
    if given.dtype == bool:
        if len(given) != runs:
            raise EpimesaError(
                f"select was given {len(given):,} values for {runs:,} runs; give one for each."
            )
        given = np.flatnonzero(given)
    if not given.size:
        raise EpimesaError(f"None of the {runs:,} runs was selected. Loosen the condition, or do more runs.")
    for number in given[(given < -runs) | (given >= runs)][:1]:
        raise EpimesaError(f"There is no run {number}; give numbers from 0 to {runs - 1}.")
    return given.astype(np.int64) % runs
