"""Experiment 3: the chance that the infection dies out (Figures 9 to 14)."""

from typing import Any

import numpy as np
from scipy import stats

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.claims import printed, share_of, words
from epimesa.report.nepomuceno.experiments import YEARS
from epimesa.report.section import Section
from epimesa.report.study import Study
from epimesa.scenarios import Herd

_RATES: dict[str, Any] = {"beta": 2.5, "gamma": 1 / 3, "mu": 1 / 60, "dt": 0.1}
_SIX = {"susceptible": 2, "infected": 1, "size": 6}  # the paper's Figure 1 at t = 4
_STEP_RUNS, _PAPERS_STEP_RUNS, _TRANSIENT = 60_000, 10_000, 4000
_HERD_RUNS, _PAPERS_HERD_RUNS, _BAND_RUNS = 4000, 1000, 50
_SETTLED_FROM = 21
# By size: the figure, the Gaussian estimate, and the percentages eradicated by t = 50 and 300.
_HERDS = {500: (11, "1.8%", 1.0, 6.1), 300: (12, "25.3%", 11.3, 57.9), 200: (13, "41.1%", 32.1, 95.5)}
_MISPRINT = (
    "As printed, equations 18 and 19 divide the elapsed clocks by the rates, which gives probabilities near 1. We "
    "use 1 − exp(−μΔt) and 1 − exp(−γΔt). No reading was found that gives the paper's value."
)


def one_step(study: Study, section: Section) -> None:
    formula = em.one_step_eradication(**_SIX, **_RATES)
    ended = _ends_in_one_step(study, **_SIX)
    first = ended[:_PAPERS_STEP_RUNS]
    so_far = 100 * first.cumsum() / np.arange(1, len(first) + 1)
    figure, (course, histogram, by_size) = drawing.panels(3)
    course.plot(np.arange(1, len(first) + 1), so_far, color=style.BLUE, linewidth=1, label="simulated")
    histogram.hist(so_far[_TRANSIENT:], 20, color=style.BLUE)
    for draw in (course.axhline, histogram.axvline):
        draw(100 * formula, color=style.INK, linestyle="--", linewidth=1.1, label="equation 22, corrected")
        draw(3.858, color=style.VERMILION, linestyle=":", label="the paper")
    course.set_ylim(0, 8)
    drawing.finish(course, "runs", "% eradicated so far", "9a: six individuals")
    drawing.finish(
        histogram, "% eradicated so far", "points", f"9b: after the first {_TRANSIENT:,}", legend=False
    )

    herds = {
        size: {"susceptible": size * 8 // 10, "infected": size // 100, "size": size}
        for size in range(100, 501, 100)
    }
    chances = [em.one_step_eradication(**each, **_RATES) for each in herds.values()]
    simulated = {size: _ends_in_one_step(study, **herds[size]) for size in (100, 200)}
    by_size.semilogy(
        list(herds), chances, "--", color=style.INK, linewidth=1.1, label="equation 22, corrected"
    )
    by_size.plot(
        list(simulated),
        [each.mean() for each in simulated.values()],
        "o",
        color=style.BLUE,
        label="simulated",
    )
    drawing.finish(by_size, "population", "probability", "10: with 1% infected")
    section.picture(
        "Figures 9 and 10",
        "The chance that one step ends the infection, at Δt = 0.1 as elsewhere in the paper. Figure 9b counts the "
        "points of the one curve in 9a, so its width is no measure of the error. Figure 10 has no "
        "spread between runs here, because the corrected equation does not depend on the individuals' clocks.",
        figure,
    )
    source, share = "Section 5.3.1", estimates.share(ended)
    section.check(
        source,
        "Equation 22 for the six individuals",
        printed("3.858%"),
        estimates.exact(formula),
        ".3%",
        _MISPRINT,
    )
    why = f"Our equation 22 gives {formula:.2%}. Why the paper's simulation gives more was not found."
    said = share_of(3.856, _PAPERS_STEP_RUNS)
    section.check("Figure 9", "Eradication within one step among the six, simulated", said, share, ".2%", why)
    falls = estimates.ratio(simulated[200], simulated[100])
    section.check(
        "Figure 10",
        "The simulated chance among 200, over that among 100",
        words("falls with size", below=1),
        falls,
        ".3f",
    )


def _ends_in_one_step(study: Study, susceptible: int, infected: int, size: int) -> np.ndarray:
    model = em.EpidemicModel(
        em.SIR(_RATES["beta"], _RATES["gamma"]),
        {"S": susceptible, "I": infected, "R": size - susceptible - infected},
        demography=em.Demography(lifespan=em.Exponential(1 / _RATES["mu"])),
        scheduler=em.FixedStep(_RATES["dt"], "linear"),
        report_every=_RATES["dt"],
    )
    runs = study.ensemble(f"one step {size}", model, _STEP_RUNS, _RATES["dt"])
    return np.isfinite(runs.eradication().times.to_numpy())


def herds(study: Study, section: Section) -> None:
    bands, axes = drawing.panels(3, height=3)
    curves, (cumulative,) = drawing.panels(1, height=3.6)
    for ax, colour, (size, (number, gaussian, *papers)) in zip(
        axes, style.PALETTE[:3], _HERDS.items(), strict=True
    ):
        model = Herd(size=size)
        runs = study.ensemble(f"herd {size}", model, _HERD_RUNS, YEARS)
        infected = estimates.by_run(runs, "I")
        drawing.band(
            ax, infected[:_BAND_RUNS].mean(), 3 * infected[:_BAND_RUNS].std(), style.VERMILION, "mean ± 3 sd"
        )
        ax.plot(em.mean_field(model, YEARS).counts["I"], "--", color=style.INK, linewidth=1.1, label="ODE")
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        ax.set_ylim(-25, 70)
        drawing.finish(
            ax, "years", "infected" if ax is axes[0] else "", f"{number}: N = {size}", legend=ax is axes[-1]
        )
        chances = estimates.in_batches(
            infected.loc[:, _SETTLED_FROM:].to_numpy(), _gaussian_chance, _BAND_RUNS, study.seed
        )
        quantity = f"Largest Gaussian chance of no infected after t = 20, from {_BAND_RUNS} runs, N = {size}"
        section.check(
            f"Figure {number}", quantity, printed(gaussian), estimates.spread(chances, "batches"), ".1%"
        )

        eradication = runs.eradication()
        curve = eradication.curve
        cumulative.fill_between(
            curve.index, curve["low"], curve["high"], color=colour, alpha=0.2, linewidth=0
        )
        cumulative.plot(curve["probability"], color=colour, label=f"N = {size}")
        cumulative.plot([50, YEARS], np.divide(papers, 100), "o", color=colour, markerfacecolor="white")
        for time, paper in zip((50, YEARS), papers, strict=True):
            said, ours = share_of(paper, _PAPERS_HERD_RUNS), estimates.share(eradication.times <= time)
            section.check("Figure 14", f"Runs eradicated by t = {time}, N = {size}", said, ours, ".1%")
    section.picture(
        "Figures 11 to 13",
        f"{_BAND_RUNS} runs at β = 5, with the top of the first wave cut off. The ODE keeps the infection in a "
        "herd of any size, while the smaller herds lose it.",
        bands,
    )
    cumulative.plot([], [], "o", color=style.INK, markerfacecolor="white", label="the paper")
    drawing.finish(cumulative, "years", "share of runs eradicated")
    section.picture(
        "Figure 14", f"Eradication so far, in {len(runs):,} runs of each herd, with 95% intervals.", curves
    )


def _gaussian_chance(infected: np.ndarray) -> float:
    """The paper's estimate, from a normal law fitted at each time. Once all runs have ended it has no value."""
    mean, sd = infected.mean(axis=0), infected.std(axis=0, ddof=1)
    return float(stats.norm.cdf(-mean[sd > 0] / sd[sd > 0]).max())
