"""What a `Result` and an `Ensemble` both say of groups."""

import copy
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.engine.geography import GROUP
from epimesa.plotting import style
from epimesa.plotting.curves import Curve, draw_curves
from epimesa.plotting.groups import MOST_NAMED, draw_attack_rates, group_colours
from epimesa.results.charts import Quantity, check_ode, spread
from epimesa.results.observables import Observable, Prevalence
from epimesa.results.record import Record
from epimesa.support.dates import checked_start
from epimesa.support.errors import EpimesaError, fraction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ByGroup:
    """Tables and plots by group. In an ensemble's tables, the run is the first level of the index."""

    _record: Record
    _index: Any
    _starts: Any  # the first row of each run, and the end of the last

    @functools.cached_property
    def by_group(self) -> pd.DataFrame:
        """The counts by time and group."""
        return self._record.place_table(GROUP, self._record.counts, self._index)

    @functools.cached_property
    def incidence_by_group(self) -> pd.DataFrame:
        """How many entered each state since the row before, by time and group. Ageing is no entry."""
        self._record.places(GROUP)
        entries: Any = self._record.group_entries
        entered, firsts = np.diff(entries, axis=0, prepend=0), self._starts[:-1]
        entered[firsts] = entries[firsts]
        return self._record.place_table(GROUP, entered, self._index)

    @property
    def _attack_rates(self) -> pd.DataFrame:
        """By run and group."""
        record = self._record
        groups = pd.Index(record.places(GROUP), name=GROUP, tupleize_cols=False)
        infections: Any = record.group_infections
        sizes = record.counts[self._starts[:-1]].sum(axis=2)
        rates = infections[self._starts[1:] - 1] / np.where(sizes > 0, sizes, np.nan)
        return pd.DataFrame(rates, columns=groups).rename_axis("run")

    def plot_groups(
        self,
        shown: Any = None,
        *,
        ax: "Axes | None" = None,
        ode: Any = None,
        share: bool = False,
        params: Mapping[str, float] | None = None,
        band: float = 0.9,
        title: str | None = None,
    ) -> "Axes":
        """Draw a curve for each group, and return the axes.

        Args:
            shown: A state, a list of states to add up, or an observable; by default the infected. An observable's
                `group` chooses the groups to draw.
            ax: Where to draw; by default in a new figure.
            ode: A result of `mean_field`, drawn dashed.
            share: Divide each curve by the size of its group at time 0.
            params: Needed only where an observable names a parameter.
            band: For an ensemble, the share of the runs that lies in the band around the mean.
            title: A heading.
        """
        from matplotlib.ticker import PercentFormatter

        record, band = self._record, fraction(band, "band")
        labels, states = self._groups_beside(ode), record.infected_states or record.states
        whole = shown if isinstance(shown, Observable) else Prevalence(states if shown is None else shown)
        chosen = whole._place_numbers(labels, GROUP) or range(len(labels))
        sizes = record.counts[self._starts[:-1]].sum(axis=2).mean(axis=0)
        curves, is_crowded = [], len(chosen) > MOST_NAMED
        for place, colour in zip(chosen, group_colours(len(chosen)), strict=True):
            quantity, scale = (
                Quantity(_within(whole, [labels[place]])),
                (sizes[place] or np.nan) if share else 1,
            )
            runs = quantity.by_time(self, params) / scale
            has_band = band and runs.shape[1] > 1 and not is_crowded and np.isfinite(scale)
            solved = None if ode is None else quantity.by_time(ode, params).iloc[:, 0] / scale
            limits = spread(runs, band) if has_band else None
            curves.append(Curve(str(labels[place]), colour, runs.mean(axis=1), limits, ode=solved))
        ax = style.axes(ax)
        draw_curves(ax, curves, f"{100 * band:g}% of runs")
        ax.margins(x=0.01)
        if share:
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        if not is_crowded:
            style.legend(ax)
        name = _within(whole, None)._name
        style.finish(ax, "time", f"{name}, as a share of the group" if share else f"count of {name}", title)
        return style.dated(ax, checked_start(record.start_date))

    def plot_attack_rates(
        self, *, ax: "Axes | None" = None, ode: Any = None, band: float = 0.9, title: str | None = None
    ) -> "Axes":
        """Draw `attack_rates` as a bar for each group. The arguments are those of `plot_groups`."""
        self._groups_beside(ode)
        rates, band, ax = self._attack_rates, fraction(band, "band"), style.axes(ax)
        limits = (rates.quantile((1 - band) / 2), rates.quantile((1 + band) / 2))
        solved = None if ode is None else ode._attack_rates.iloc[0]
        draw_attack_rates(
            ax, rates.mean(), limits if band and len(rates) > 1 else None, f"{100 * band:g}% of runs", solved
        )
        style.legend(ax, ncols=2)
        return style.finish(ax, "group", "attack rate", title)

    def _groups_beside(self, ode: Any) -> tuple[Any, ...]:
        check_ode(ode)
        labels = self._record.places(GROUP)
        if ode is not None and ode._record.places(GROUP) != labels:
            raise EpimesaError("ode has other groups than these runs; give the mean_field of the same model.")
        return labels


def _within(observable: Observable, group: Any) -> Observable:
    part = copy.copy(observable)
    part.group = group
    return part
