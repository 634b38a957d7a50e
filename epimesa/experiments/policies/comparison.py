"""What came of the paired runs."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.experiments.policies.measures import (
    Measure,
    RecordedOrZero,
    check_measure,
    measured,
    name_of,
    recorded_names,
)
from epimesa.experiments.runs import Ensemble
from epimesa.plotting import style
from epimesa.plotting.curves import Curve, draw_curves
from epimesa.plotting.outcomes import draw_averted
from epimesa.results.charts import Quantity, spread
from epimesa.results.observables import Observable, Prevalence
from epimesa.support.dates import checked_start
from epimesa.support.errors import fraction, unknown, whole
from epimesa.support.notebooks import as_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PolicyComparison:
    """Runs under several policies, of which run k has the same seed in each.

    Attributes:
        runs: Each policy's `Ensemble`, by name. `study["close"]` gives one too.
        seed: The number that repeats the study, when given as `rng`.
    """

    def __init__(self, runs: Mapping[Hashable, Ensemble], measure: Measure, seed: int) -> None:
        self.runs, self._measure, self.seed = dict(runs), measure, seed

    def __getitem__(self, policy: Hashable) -> Ensemble:
        if policy not in self.runs:
            raise unknown("policy", policy, self.runs)
        return self.runs[policy]

    def _or_usual(self, measure: Measure) -> Measure:
        measure = self._measure if measure is None else measure
        check_measure(measure, list(self.runs.values()))
        return measure

    def _name_of(self, measure: Measure) -> str:
        return name_of(self._or_usual(measure), self._baseline(None)._record.states)

    def _baseline(self, against: Hashable | None) -> Ensemble:
        return self[next(iter(self.runs)) if against is None else against]

    def outcomes(self, measure: Measure = None) -> pd.DataFrame:
        """By run and policy, the measure: by default the study's own, or else the infections.

        A state counts the entries into it. `Prevalence` gives its peak, and `Incidence` and `Cumulative` their
        total. A recorded name gives its last value. A function turns a `Result` into a number.
        """
        measure = self._or_usual(measure)
        values = np.column_stack([measured(each, measure) for each in self.runs.values()])
        names = pd.Index(list(self.runs), name="policy", tupleize_cols=False)
        return pd.DataFrame(values, columns=names).rename_axis("run")

    def averted(
        self, policy: Hashable, measure: Measure = None, *, against: Hashable | None = None
    ) -> pd.Series:
        """By run, the measure under the first policy, or under `against`, less that under `policy`."""
        without, under = (
            measured(each, self._or_usual(measure)) for each in (self._baseline(against), self[policy])
        )
        return pd.Series(without - under, name="averted").rename_axis("run")

    def summary(
        self, measure: Measure = None, *, level: float = 0.9, against: Hashable | None = None
    ) -> pd.DataFrame:
        """For each policy: the measure, what is averted, and the chance that the policy is best.

        `low` and `high` hold the middle share `level` of the runs. `standard_error` is that of the mean averted,
        and shrinks with more runs. `chance_best` is the share of runs in which the policy has the lowest measure;
        policies that tie share the run.
        """
        level, outcomes = fraction(level, "level"), self.outcomes(measure)
        baseline = measured(self._baseline(against), self._or_usual(measure))
        averted, is_best = outcomes.rsub(baseline, axis=0), outcomes.eq(outcomes.min(axis=1), axis=0)
        (low, high), (least, most) = spread(outcomes.T, level), spread(averted.T, level)
        return pd.DataFrame(
            {
                "mean": outcomes.mean(),
                "low": low,
                "high": high,
                "averted": averted.mean(),
                "averted_low": least,
                "averted_high": most,
                "standard_error": averted.sem(),
                "share_averted": averted.mean() / (abs(baseline.mean()) or np.nan),
                "chance_best": is_best.div(is_best.sum(axis=1), axis=0).mean(),
            }
        )

    def select(self, which: Any) -> "PolicyComparison":
        """The same runs of every policy, chosen as for `Ensemble.select`. A test is put to the first policy's."""
        which = [bool(which(each)) for each in self._baseline(None)] if callable(which) else which
        runs = {name: each.select(which) for name, each in self.runs.items()}
        return PolicyComparison(runs, self._measure, self.seed)

    def plot(
        self,
        shown: str | Observable | None = None,
        *,
        ax: "Axes | None" = None,
        band: float = 0.9,
        lines: int = 0,
        title: str | None = None,
    ) -> "Axes":
        """Draw each policy's mean in a band of its runs: the infected, a state, a recorded name or an observable."""
        band, lines, record = fraction(band, "band"), whole(lines, "lines"), self._baseline(None)._record
        states: Any = (record.infected_states or record.states) if shown is None else shown
        if isinstance(shown, str) and shown in recorded_names(self.runs.values()):
            states = RecordedOrZero(shown)
        quantity = Quantity(states if isinstance(states, Observable) else Prevalence(states))
        curves = []
        for (name, ensemble), colour in zip(self.runs.items(), self._colours, strict=True):
            runs = quantity.by_time(ensemble, None)
            limits = spread(runs, band) if band and len(ensemble) > 1 else None
            single = runs.iloc[:, :lines] if lines else None
            curves.append(Curve(str(name), colour, runs.mean(axis=1), limits, single))
        ax = style.axes(ax)
        draw_curves(ax, curves, f"{100 * band:g}% of runs")
        ax.margins(x=0.01)
        style.legend(ax)
        label = "count of " * (not isinstance(states, RecordedOrZero)) + quantity.observable._name
        style.finish(ax, "time", label, title)
        return style.dated(ax, checked_start(record.start_date))

    def plot_averted(
        self,
        measure: Measure = None,
        *,
        ax: "Axes | None" = None,
        level: float = 0.9,
        against: Hashable | None = None,
        title: str | None = None,
    ) -> "Axes":
        """Draw what each policy averts: the mean, the middle share `level` of the runs, and its chance to be best."""
        table, ax = self.summary(measure, level=level, against=against), style.axes(ax)
        style.finish(ax, f"{self._name_of(measure)} averted: mean and {100 * level:g}% of runs", "", title)
        draw_averted(ax, table, self._colours)
        return ax

    @property
    def _colours(self) -> list[str]:
        others = (style.PALETTE[k % len(style.PALETTE)] for k in range(len(self.runs) - 1))
        return [style.GREY, *others]

    def _repr_html_(self) -> str:
        return as_html(f"{self._name_of(None)} under {len(self.runs)} policies", self.summary())

    def __repr__(self) -> str:
        return f"<PolicyComparison of {', '.join(map(repr, self.runs))}: {len(self._baseline(None)):,} runs each>"
