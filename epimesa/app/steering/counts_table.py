"""The counts of a run and every other curve that can be plotted of it, as one table to download."""

from collections.abc import Iterator

import pandas as pd

from epimesa.app.steering.live_run import Frame
from epimesa.app.views.measures import (
    ATTACK_RATES,
    BY_LAYER,
    COUNTS,
    INFECTED_BY_GROUP,
    NEW_CASES,
    REPRODUCTION,
    Curve,
)


def counts_table(frame: Frame) -> pd.DataFrame:
    """Where there are cities or groups, a value of the whole population stands in the row of each."""
    record = frame.result._record
    if record.cities is None:
        counts, whole = frame.result.counts, ""
        # A collector may have rows between the reports, where the counts have gaps and must stay whole.
        counts = counts if frame.recorded.empty else counts.astype("Int64")
    else:
        counts, whole = getattr(frame.result, f"by_{record.place_name}"), " (whole population)"
    table = counts.copy()
    for name, column in frame.recorded.items():
        label = f"{name} (recorded)" if name in [*counts.columns, *counts.index.names] else name
        table = _joined(table, column.rename(label))
    for name, curve in _of_everybody(frame):
        label = name + whole
        column = _series(curve).reindex(record.times)
        table = _joined(table, column.rename(f"{label} (plotted)" if label in table else label))
    for plot in (INFECTED_BY_GROUP, ATTACK_RATES) if record.group_infections is not None else ():
        if curves := frame.plots.get(plot):
            by_group = pd.concat({name: _series(each) for name, each in curves.items()})
            table[plot] = by_group.reindex([(str(group), time) for time, group in table.index]).to_numpy()
    return table


def _of_everybody(frame: Frame) -> Iterator[tuple[str, Curve]]:
    plots = frame.plots
    yield from ((name, each) for name, each in plots[COUNTS].items() if name not in frame.counts)
    for plot, name in {NEW_CASES: frame.info.new_cases_label, REPRODUCTION: REPRODUCTION}.items():
        if plot in plots:
            yield name, plots[plot][plot]
    yield from ((f"{BY_LAYER}: {name}", each) for name, each in plots.get(BY_LAYER, {}).items())


def _series(curve: Curve) -> pd.Series:
    """A vaccination gives its curve two values at one time, of which the later holds."""
    series = pd.Series(curve.values, pd.Index(curve.times, float, name="time"))
    return series[~series.index.duplicated(keep="last")]


def _joined(table: pd.DataFrame, column: pd.Series) -> pd.DataFrame:
    return table.join(column, on="time") if table.index.nlevels > 1 else table.join(column, how="outer")
