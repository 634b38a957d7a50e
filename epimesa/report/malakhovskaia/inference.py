"""Least squares and MCMC, for the seals and the school (Figures 1 to 3 and 5 to 9)."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.claims import words
from epimesa.report.estimates import Estimate
from epimesa.report.section import Section
from epimesa.report.study import Study
from epimesa.scenarios import BoardingSchool, SealVirus

_DRAWS, _CURVES = 5000, 400
_SEAL_THINNING = 20  # its posterior is a long, bent ridge
_STRONG = 0.7  # a correlation
_SEAL_STATES = {"S": "susceptible", "I": "infected", "H": "healed", "D": "dead"}
_SCHOOL_STATES = {"S": "susceptible", "I": "infected", "R": "recovered"}
_SIMULATED = "simulated deaths"


def seals(study: Study, section: Section) -> None:
    model = SealVirus()
    deaths = model.data.iloc[:, 0].cumsum()
    posterior = _sample(study, model, "seals", thin=_SEAL_THINNING)
    section.notes.append(
        "The thesis does not print its counts of dead seals, so those here are simulated: Poisson counts about the "
        "ODE with R₀ = 2, β = 0.1, ν = 0.4 and ten first cases. The verdicts test its argument, not its data."
    )
    figure, (ax,) = drawing.panels(1)
    drawing.curves(ax, em.fit(model, progress=False).predict(model.until).counts, _SEAL_STATES)
    drawing.points(ax, deaths, _SIMULATED)
    drawing.finish(ax, "days", "seals")
    section.picture("Figure 1", f"The four compartments at the best fit to the {_SIMULATED}.", figure)

    figure = posterior.plot_pairs(figure=style.new_figure())
    figure.set_size_inches(8, 6)
    section.picture(
        "Figure 2",
        f"The posterior sample, from {_SIMULATED}. I is the number of first cases. The largest R-hat is "
        f"{posterior.diagnostics['r_hat'].max():.3f}.",
        figure,
    )

    bands = _bands(study, posterior, model.until)
    figure, axes = drawing.panels(4, height=2.8, sharey=True)
    _draw_bands(axes, bands, _SEAL_STATES, "seals")
    drawing.points(axes[-1], deaths, _SIMULATED)
    style.legend(axes[-1])
    section.picture(
        "Figure 3", f"Mean curves in 95% bands, from {_SIMULATED}. Only the dead are pinned down.", figure
    )

    correlation = _correlation(posterior, "alpha", "beta")
    section.check(
        "Figure 2",
        f"Correlation of α and β ({_SIMULATED})",
        words("strong", above=_STRONG),
        correlation,
        ".3f",
    )
    widths = _widest(bands)
    wider = estimates.exact(widths.drop("D").min() / widths["D"], "from the posterior's curves")
    quantity = f"The narrowest band of an unobserved state, over that of the dead ({_SIMULATED})"
    section.check("Figure 3", quantity, words("poorly identified", above=2), wider, ".1f")


def school(study: Study, section: Section) -> None:
    model = BoardingSchool(report_every=0.1)
    assert model.data is not None
    in_bed, fit = model.data["in_bed"], em.fit(model, progress=False)
    posterior = _sample(study, model, "DRAM")
    figure, (left, right) = drawing.panels(2)
    best = fit.predict(model.until).counts
    drawing.curves(left, best)
    drawing.finish(left, "days", "boys", "5: the compartments")
    drawing.curves(right, best[["I"]])
    drawing.points(right, in_bed, "in bed (Table 2)")
    drawing.finish(right, "days", "boys", "6: the fit")
    rates = ", ".join(
        f"{s} = {fit.params[n]:.4g} ± {fit.standard_errors[n]:.2g}"
        for s, n in (("β", "beta"), ("γ", "gamma"))
    )
    section.picture(
        "Figures 5 and 6",
        f"Least squares gives {rates}, R₀ = {em.r0(fit.model):.2f} and a sum of squares of "
        f"{fit.sum_of_squares:,.1f}. The thesis prints no estimates.",
        figure,
    )

    figure = style.new_figure((drawing.WIDTH, 3.4))
    figure = posterior.plot_trace(["beta", "gamma"], figure=figure)
    section.picture("Figure 7", "Four chains, which look alike and stay level.", figure)
    figure = posterior.plot_pairs(["beta", "gamma"], figure=style.new_figure())
    section.picture(
        "Figure 8", "The posterior sample, under flat priors, with the noise's size estimated too.", figure
    )

    bands = _bands(study, posterior, model.until)
    figure, axes = drawing.panels(3, height=2.8, sharey=True)
    _draw_bands(axes, bands, _SCHOOL_STATES, "boys")
    drawing.points(axes[1], in_bed, "in bed")
    style.legend(axes[1])
    section.picture("Figure 9", "Mean curves in 95% bands. All are narrow, unlike the seals'.", figure)

    explained = estimates.exact(1 - fit.sum_of_squares / ((in_bed - in_bed.mean()) ** 2).sum())
    section.check(
        "Figure 6",
        "Share of the data's variance that the fit explains",
        words("fits quite well", above=0.9),
        explained,
        ".1%",
    )
    r_hat = estimates.exact(posterior.diagnostics["r_hat"].max(), "over four chains")
    section.check("Figure 7", "The largest R-hat", words("the chain is stable", below=1.01), r_hat, ".3f")
    accepted = estimates.mean(posterior.acceptance, "chains")
    section.check("Figure 7", "Steps of DRAM that move", words("pretty high", above=0.25), accepted, ".1%")
    said = words("not strong", above=-_STRONG, below=_STRONG)
    section.check("Figure 8", "Correlation of β and γ", said, _correlation(posterior, "beta", "gamma"), ".2f")
    widest = estimates.exact(_widest(bands).max() / best.iloc[0].sum(), "from the posterior's curves")
    section.check(
        "Figure 9", "The widest band, as a share of the boys", words("not wide", below=0.2), widest, ".1%"
    )
    _samplers(study, section, model, posterior)


def _samplers(study: Study, section: Section, model: BoardingSchool, dram: em.Posterior) -> None:
    others = {
        "Metropolis": em.Metropolis(),
        "adaptive Metropolis": em.AdaptiveMetropolis(),
        "delayed rejection": em.DelayedRejection(),
    }
    posteriors = {name: _sample(study, model, name, sampler=each) for name, each in others.items()} | {
        "DRAM": dram
    }
    rows = [
        {
            "sampler": name,
            "1000 β": "{:.3f} ± {:.3f}".format(*1000 * each.draws["beta"].agg(["mean", "std"])),
            "γ": "{:.3f} ± {:.3f}".format(*each.draws["gamma"].agg(["mean", "std"])),
            "steps that move": f"{np.mean(each.acceptance):.0%}",
            "smallest effective sample": f"{each.diagnostics['ess_bulk'].min():,.0f}",
        }
        for name, each in posteriors.items()
    ]
    section.table(
        "Beyond the thesis",
        f"The four samplers of its section 2, as mean ± sd of {len(dram.draws):,} draws. Our second try has the "
        "ratio of proposal densities that its equation 12 leaves out.",
        pd.DataFrame(rows),
    )


def _sample(study: Study, model: em.EpidemicModel, name: str, **options: Any) -> em.Posterior:
    return em.sample_posterior(
        model, draws=study.many(_DRAWS), rng=study.seed_for(name), progress=study.progress, **options
    )


def _correlation(posterior: em.Posterior, one: str, other: str) -> Estimate:
    """With Fisher's interval, at the effective size of the sample."""
    value = posterior.draws[one].corr(posterior.draws[other])
    effective = posterior.diagnostics.loc[[one, other], "ess_bulk"].min()
    reach = 1.96 / math.sqrt(max(effective - 3, 1))
    low, high = np.tanh(np.arctanh(value) + np.array([-reach, reach]))
    return Estimate(value, low, high, f"{effective:,.0f} effective draws")


def _bands(study: Study, posterior: em.Posterior, until: float) -> list[pd.DataFrame]:
    curves = posterior.predict(until, draws=study.many(_CURVES), progress=False)
    return [curves.quantile(estimates.TAILS[0]), curves.mean(), curves.quantile(estimates.TAILS[1])]


def _widest(bands: list[pd.DataFrame]) -> pd.Series:
    return (bands[2] - bands[0]).max()


def _draw_bands(axes: list[Axes], bands: list[pd.DataFrame], names: dict[str, str], unit: str) -> None:
    low, middle, high = bands
    for ax, (state, name) in zip(axes, names.items(), strict=True):
        colour = style.STATE_COLOURS.get(state, style.GREEN)
        ax.fill_between(low.index, low[state], high[state], color=colour, alpha=0.25, linewidth=0)
        ax.plot(middle[state], color=colour)
        drawing.finish(ax, "days", unit if ax is axes[0] else "", name)
