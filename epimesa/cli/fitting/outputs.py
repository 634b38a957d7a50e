"""The files of `epimesa fit`."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from epimesa.calibration.inference.estimates import rank_fits
from epimesa.cli.fitting.analysis import Analysis
from epimesa.plotting import calibration as drawing
from epimesa.plotting import style
from epimesa.support.files import write_csv, write_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = (
    "estimates.csv",
    "fitted.csv",
    "ranking.csv",
    "posterior.csv",
    "draws.csv",
    "rt.csv",
    "forecast.csv",
    "fit.png",
    "trace.png",
    "pairs.png",
)

_FIT_SIZE = (12, 6)


def paths_in(folder: Path, stem: str) -> dict[str, Path]:
    return {name: folder / f"{stem}-{name}" for name in FILES}


def write_all(analysis: Analysis, title: str, paths: dict[str, Path]) -> list[Path]:
    fit, posterior = analysis.fit, analysis.posterior
    fitted = fit.table().pipe(_date_last)
    tables = {"estimates.csv": fit.summary(), "fitted.csv": fitted, "ranking.csv": rank_fits(analysis.fits)}
    later = {"rt.csv": analysis.rt, "forecast.csv": analysis.forecast}
    tables |= {name: table for name, table in later.items() if table is not None}
    figures = {"fit.png": _fit_figure(analysis, title)}
    if posterior:
        tables |= {"posterior.csv": posterior.summary(), "draws.csv": posterior.draws}
        figures["trace.png"] = posterior.plot_trace(figure=style.new_figure())
        figures["pairs.png"] = posterior.plot_pairs(figure=style.new_figure())
    written = [write_csv(paths[name], table) for name, table in tables.items()]
    return written + [write_figure(paths[name], figure) for name, figure in figures.items()]


def _date_last(table: pd.DataFrame) -> pd.DataFrame:
    """Scripts may read the columns by their place."""
    return table[sorted(table.columns, key=lambda name: name == "date")]


def _fit_figure(analysis: Analysis, title: str) -> "Figure":
    figure, outcome, time = style.new_figure(_FIT_SIZE), analysis.outcome, analysis.outcome._time_axis
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[1.3, 1])[0]
    outcome.plot(left.add_subplot(), until=analysis.until).set_title("Against the data", loc="left")
    states, *rest = right.subplots(1 if analysis.rt is None else 2, squeeze=False)[:, 0]
    time.finish(outcome.predict(analysis.until).plot(ax=states, title="All states"), "count")
    if analysis.rt is not None:
        drawing.rt(rest[0], analysis.rt, outcome._level, time).set_title("R(t)", loc="left")
    figure.suptitle(style.plain(title), fontweight="bold")
    return figure
