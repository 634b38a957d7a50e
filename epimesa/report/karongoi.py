"""Karong'oi (2018): stage durations that are not exponential, in San Francisco's influenza of 1918."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.claims import CLOSE, not_checked, printed, words
from epimesa.report.estimates import Estimate
from epimesa.report.section import Section
from epimesa.report.study import Paper, Size, Study
from epimesa.scenarios import SanFrancisco

WITHOUT_DATA = (
    "Karong'oi's fits (Table 3 and Figures 3, 7, 9 and 11) are left out, because epimesa does not ship San "
    "Francisco's notifications. Download curve-flu1918SF.txt from the GitHub repository "
    "gchowell/QuantDiffForecast-Toolbox, and give it with --san-francisco FILE."
)
_NEEDS_DATA = "It needs San Francisco's notifications."
_DAYS, _CASES = 63, 28_310
# The thesis's symbol and estimate for each of our parameters.
_TABLE_3 = {"beta": ("α", "1.4979"), "sigma": ("β", "0.5978"), "gamma": ("γ", "0.7703")}
_FIT_FIGURES = {"exponential": 7, "weibull": 9, "normal": 11}
_LAWS = {
    "exponential": "exponential",
    "weibull": "Weibull",
    "normal": "normal",
    "gamma": "gamma",
    "log-normal": "log-normal",
}
# By figure: the law, the first cases, and 1/latent days.
_ENSEMBLES = {
    8: ("exponential", 20, 0.5934),
    10: ("weibull", 20, 0.4),
    12: ("normal", 20, 0.4),
    13: ("normal", 4, 0.4),
}
_SHAPES = (0.8, 10.0)
_AIC_TIE = 2.0


def notifications(path: Path) -> pd.DataFrame:
    """Read the file before any work is done, and refuse one that is not the thesis's data."""
    table = SanFrancisco(data=path).data
    assert table is not None
    days, cases = len(table), table.iloc[:, 0].sum()
    if (days, cases, table.index[0]) != (_DAYS, _CASES, 0):
        raise em.EpimesaError(
            f"{path} has {cases:,.0f} cases in {days:,} rows from day {table.index[0]:g}, but the thesis fits "
            f"{_CASES:,} in {_DAYS} from day 0. Give curve-flu1918SF.txt; `epimesa fit` takes other data."
        )
    return table


def ode(study: Study, section: Section) -> None:
    data = study.san_francisco
    figure, axes = drawing.panels(1 if data is None else 2)
    thesis = em.mean_field(SanFrancisco(report_every=0.25), _DAYS).counts
    drawing.curves(axes[0], thesis)
    drawing.finish(axes[0], "days", "people", "2: the compartments at the thesis's rates")
    if data is None:
        section.notes.append(WITHOUT_DATA)
        section.picture("Figure 2", "The infected peak shortly after the exposed.", figure)
        section.claims += [
            not_checked("Table 3", f"Least-squares {symbol}", value, _NEEDS_DATA)
            for symbol, value in _TABLE_3.values()
        ]
        return
    fit = em.fit(SanFrancisco(data=data, report_every=0.25), progress=False)
    cases = fit.data.iloc[:, 0]
    axes[1].plot(fit.predict().counts["I"], color=style.VERMILION, linewidth=1.8, label="our fit")
    axes[1].plot(thesis["I"], "--", color=style.INK, linewidth=1.1, label="the thesis's rates")
    drawing.points(axes[1], cases, "notifications")
    drawing.finish(axes[1], "days", "people", "3: the fit")
    section.picture(
        "Figures 2 and 3",
        "The infected peak shortly after the exposed. The ODE fits the data only in part.",
        figure,
    )
    section.notes.append(
        f"The estimates of α and β have a correlation of {fit.correlation.loc['beta', 'sigma']:.4f}: the sum "
        "of squares is a long, flat valley. So the rates' intervals are wide, and the last claim is the sharp test."
    )
    for name, (symbol, value) in _TABLE_3.items():
        best, _, low, high = fit.summary().loc[name]
        section.check(
            "Table 3",
            f"Least-squares {symbol}",
            printed(value),
            Estimate(best, low, high, "from the fit's curvature"),
            ".4f",
        )
    excess = ((thesis["I"].loc[cases.index] - cases) ** 2).sum() / fit.sum_of_squares - 1
    quantity = "The sum of squares at the thesis's rates, in excess of our least"
    section.check("Table 3", quantity, words("they minimise it", below=0.001), estimates.exact(excess), ".4%")


def laws(study: Study, section: Section) -> None:
    lengths = np.linspace(0.02, 7, 350)
    shown: dict[str, dict[str, Any]] = {
        "4: exponential": {f"mean {mean:g}": em.Exponential(mean) for mean in (0.7, 1.3, 2.5)},
        "5: Weibull, mean 2.5": {f"shape {shape:g}": em.Weibull(2.5, shape) for shape in (0.5, 1, 3)},
        "6: normal, sd = mean/3": {f"mean {mean:g}": em.Normal(mean, mean / 3) for mean in (1.3, 1.7, 2.5)},
    }
    figure, axes = drawing.panels(3, 2, height=2.1, sharex=True, sharey="row")
    for top, bottom, (title, some) in zip(axes[:3], axes[3:], shown.items(), strict=True):
        for (label, law), colour in zip(some.items(), style.PALETTE, strict=False):
            top.plot(lengths, law.distribution().pdf(lengths), color=colour, label=label)
            bottom.plot(lengths, law.distribution().cdf(lengths), color=colour)
        top.set_ylim(0, 1.5)
        drawing.finish(top, "", "density" if top is axes[0] else "", title)
        drawing.finish(bottom, "days", "distribution" if top is axes[0] else "")
    section.picture(
        "Figures 4 to 6",
        "The three laws, drawn at stage lengths like those that the thesis simulates.",
        figure,
    )


def fits(study: Study, section: Section) -> None:
    rivals = {"exponential": "Figures 7 and 11", "weibull": "Figures 9 and 11"}
    quantities = {law: f"AIC of {_LAWS[law]} stages, less that of normal ones" for law in rivals}
    said = words("normal stages fit better", above=0)
    if (data := study.san_francisco) is None:
        section.claims += [
            not_checked(rivals[law], quantities[law], said.text, _NEEDS_DATA) for law in rivals
        ]
        return
    found = {law: _fit(study, law, data) for law in _LAWS}
    figure, axes = drawing.panels(3, sharey=True)
    axes[0].set_ylim(-100, 3100)
    for ax, (law, number) in zip(axes, _FIT_FIGURES.items(), strict=True):
        rates: dict[str, Any] = found[law].params
        agents = SanFrancisco(law=law, **rates, scheduler=em.FixedStep(_DAYS / 1000, "linear"))
        ax.plot(found[law].fitted, color=style.VERMILION, linewidth=1.8, label="the fit")
        ax.plot(
            study.ensemble(f"fitted {law}", agents, 50, _DAYS).mean()["I"],
            "--",
            color=style.BLUE,
            label="mean of 50 runs",
        )
        drawing.points(ax, found[law].data.iloc[:, 0], "notifications")
        drawing.finish(
            ax, "days", "people" if ax is axes[0] else "", f"{number}: {_LAWS[law]}", legend=ax is axes[0]
        )
    section.picture(
        "Figures 7, 9 and 11",
        "The thesis fits the mean of 50 runs of 1,000 steps. We fit the same model's mean field, which has no noise, "
        "and draw such a mean beside it. From four cases the runs peak at different times, which flattens their mean.",
        figure,
    )
    named = {_LAWS[law]: each for law, each in found.items()}
    named["exponential, read as onsets"] = em.fit(SanFrancisco(data=data, data_as="onsets"), progress=False)
    rows = [
        {"stages": name}
        | {
            symbol: f"{each.params[key]:.3f} ± {each.standard_errors[key]:.2f}"
            for key, (symbol, _) in _TABLE_3.items()
        }
        | {"sum of squares": f"{each.sum_of_squares:,.0f}", "AIC": f"{each.aic:.1f}"}
        for name, each in named.items()
    ]
    section.table(
        "Beyond the thesis",
        "Estimates and standard errors, with the laws that it leaves for future work. The Weibull's shape is fitted "
        f"too, between {_SHAPES[0]:g} and {_SHAPES[1]:g}, and comes to {found['weibull'].params['shape']:.1f}; the "
        "gamma's is 2. The last row reads the notifications as new cases, which is what they are.",
        pd.DataFrame(rows),
    )
    for law, source in rivals.items():
        lead = estimates.around(
            found[law].aic - found["normal"].aic, _AIC_TIE, f"±{_AIC_TIE:g}, within which AIC ranks nothing"
        )
        section.check(source, quantities[law], said, lead, ".1f")


def _fit(study: Study, law: str, data: pd.DataFrame) -> em.Fit:
    free = {**SanFrancisco.free, **({"shape": _SHAPES} if law == "weibull" else {})}
    starts = 1 if study.size is Size.TINY else None
    return em.fit(SanFrancisco(law=law, data=data), free=free, starts=starts, progress=False)


def ensembles(study: Study, section: Section) -> None:
    figure, axes = drawing.panels(2, 2, height=2.8, sharex=True, sharey=True)
    distances = {}
    for k, (ax, (number, (law, infected, sigma))) in enumerate(zip(axes, _ENSEMBLES.items(), strict=True)):
        rates: dict[str, Any] = {
            "beta": 1.5030,
            "sigma": sigma,
            "gamma": 0.7712,
            "infected": infected,
            "shape": 1,
        }
        model = SanFrancisco(law=law, **rates, scheduler=em.FixedStep(_DAYS / 2000, "linear"))
        runs = study.ensemble(f"stages {number}", model, 200, _DAYS)
        equations = em.mean_field(SanFrancisco(**rates), _DAYS).counts
        drawing.runs_over_ode(ax, drawing.first(runs, 10), equations)
        drawing.finish(
            ax,
            "days" if k > 1 else "",
            "" if k % 2 else "people",
            f"{number}: {_LAWS[law]}, I₀ = {infected}",
            legend=k == 0,
        )
        distances[number] = estimates.distances(runs, equations)
        if infected == 20:
            quantity = f"A run's distance from the ODE, with {_LAWS[law]} stages"
            section.check(
                f"Figure {number}",
                quantity,
                words("similar", below=CLOSE),
                estimates.mean(distances[number]),
                ".1%",
            )
    section.picture(
        "Figures 8, 10, 12 and 13",
        "Ten runs of 2,000 steps at the thesis's rates, over the ODE at the same rates. Its Weibull has shape 1, "
        "which is the exponential law.",
        figure,
    )
    wider = estimates.ratio(distances[13], distances[12])
    section.check("Figure 13", "That distance from 4 cases, over 20", words("higher", above=1), wider, ".2f")


PAPER = Paper(
    "karongoi",
    "Karong'oi 2018",
    "Comparing Different Approaches of Epidemiological Modeling",
    "SEIR with transmission α, 1/latent period β and recovery γ, whose stages follow exponential, Weibull or normal "
    "laws. As in the thesis, the daily notifications (Chowell, Nishiura and Bettencourt 2007) are read as the number "
    "infected, and their total of 28,310 as the population. We divide α·S·I by N, which its estimates need and its "
    "equation 2 omits. The scenario is san-francisco.",
    {
        "The ODE and its fit": ode,
        "The laws of the stages": laws,
        "Fits under each law": fits,
        "Agents against the ODE": ensembles,
    },
    {"Figure 1 and Tables 1 and 2": "a diagram, and lists of symbols."},
    {Size.DEFAULT: 0.5, Size.FULL: 0.5},
)
