"""The files of `epimesa fit`."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from epimesa.calibration.inference.estimates import rank_fits
from epimesa.cli.fitting.analysis import Analysis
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
    "fit.png",
    "trace.png",
    "pairs.png",
)

_FIT_SIZE = (11, 4.3)


def paths_in(folder: Path, stem: str) -> dict[str, Path]:
    return {name: folder / f"{stem}-{name}" for name in FILES}


def write_all(analysis: Analysis, title: str, paths: dict[str, Path]) -> list[Path]:
    fit, posterior = analysis.fit, analysis.posterior
    fitted = pd.concat([fit.data.add_suffix("_data"), fit.fitted.add_suffix("_fitted")], axis=1)
    tables = {"estimates.csv": fit.summary(), "fitted.csv": fitted, "ranking.csv": rank_fits(analysis.fits)}
    figures = {"fit.png": _fit_figure(analysis, title)}
    if posterior:
        tables |= {"posterior.csv": posterior.summary(), "draws.csv": posterior.draws}
        figures["trace.png"] = posterior.plot_trace(figure=style.new_figure())
        figures["pairs.png"] = posterior.plot_pairs(figure=style.new_figure())
    written = [write_csv(paths[name], table) for name, table in tables.items()]
    return written + [write_figure(paths[name], figure) for name, figure in figures.items()]


def _fit_figure(analysis: Analysis, title: str) -> "Figure":
    figure = style.new_figure(_FIT_SIZE)
    against_data, states = figure.subplots(1, 2)
    (analysis.posterior or analysis.fit).plot(against_data).set_title("Against the data", loc="left")
    (analysis.posterior or analysis.fit).predict().plot(ax=states, title="All states")
    states.set_xlabel(against_data.get_xlabel())
    figure.suptitle(style.plain(title), fontweight="bold")
    return figure
