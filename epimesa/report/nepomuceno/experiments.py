"""The population matrix, and experiments 1 and 2 (Figures 1 and 4 to 8)."""

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.claims import CLOSE, NOT_FOUND, about, between, words
from epimesa.report.section import Section
from epimesa.report.study import Study
from epimesa.scenarios import Herd

YEARS = 300
_NAMES = {"S": "susceptible", "I": "infected", "R": "recovered"}
_RUNS, _MANY_RUNS = 100, 1000
_ARRIVAL, _MIGRANTS, _INFECTED_MIGRANTS = 120, 100, 60
_STEADY_FROM = 100
_FEATURES = "({}; {:.0f}; {:.0f}; {:.1f}; {:.1f})"


def matrix(study: Study, section: Section) -> None:
    herd = Herd(experiment=2, size=6, infected_share=1 / 3, rng=study.seed_for("matrix"))
    columns = {}
    for year in (0, 1, 2, 5):
        herd.run(year)
        columns[f"t = {year}"] = [
            _FEATURES.format(*each) for each in herd.individuals().itertuples(index=False)
        ]
    section.table(
        "Figure 1 and Table 2",
        "Six individuals as (class; age; lifespan; time infected; length of infection), with 0 for susceptible, 1 for "
        "infected and 2 for recovered. The paper's example is made up; this is a run, in which all start at age 0.",
        pd.DataFrame(columns),
    )


def migration(study: Study, section: Section) -> None:
    model = Herd(experiment=1)
    runs, ode = study.ensemble("migration", model, _RUNS, YEARS), em.mean_field(model, YEARS).counts
    figure, axes = drawing.panels(3)
    for ax, (state, name) in zip(axes, _NAMES.items(), strict=True):
        drawing.band(ax, runs.mean()[state], 3 * runs.std()[state], style.STATE_COLOURS[state], "mean ± 3 sd")
        ax.plot(ode[state], "--", color=style.INK, linewidth=1.1, label="ODE")
        ax.set_ylim(bottom=0)
        drawing.finish(ax, "years", "individuals" if state == "S" else "", name, legend=state == "S")
    section.picture(
        "Figure 4",
        f"{len(runs)} runs with births at 1/50 and deaths at 1/60. At t = 120 a hundred migrants arrive, 60 of them "
        "infected, and the infection soon returns to its endemic share.",
        figure,
    )
    people, infected = runs.counts.sum(axis=1).unstack("time"), estimates.by_run(runs, "I")
    # The row at the time of the arrival already counts the migrants.
    for name, ours, solved, migrants, papers in (
        ("Population", people, ode.sum(axis=1), _MIGRANTS, (1150, 1490)),
        ("Infected", infected, ode["I"], _INFECTED_MIGRANTS, (49.96, 64.02)),
    ):
        moments = {"just before the migration": (_ARRIVAL, migrants), "at t = 300": (YEARS, 0)}
        for (when, (time, less)), paper in zip(moments.items(), papers, strict=True):
            why = (
                "The paper's own equations 1 to 3 make the population grow as exp(t/300), and give "
                f"{solved[time] - less:,.0f} here. Why its simulation grew less was not found."
            )
            section.check(
                "Section 5.1",
                f"{name} {when}",
                about(paper, f"{paper:,}"),
                estimates.mean(ours[time] - less),
                ",.0f",
                why,
            )
    endemic = estimates.mean(infected[YEARS] / people[YEARS])
    why = (
        f"{NOT_FOUND} The paper's own equations 1 to 3 give {ode.loc[YEARS, 'I'] / ode.loc[YEARS].sum():.2%}."
    )
    section.check(
        "Section 5.1", "Share infected at t = 300", about(64.02 / 1490, "64.02 of 1,490"), endemic, ".2%", why
    )


def against_ode(study: Study, section: Section) -> None:
    figure, axes = drawing.panels(3, height=2.8, sharey=True)
    for ax, beta in zip(axes, (2, 2.5, 3), strict=True):
        model = Herd(experiment=2, beta=beta)
        runs, ode = study.ensemble(f"beta {beta}", model, _RUNS, YEARS), em.mean_field(model, YEARS).counts
        drawing.runs_over_ode(ax, [runs[0]], ode[["S"]])
        drawing.finish(
            ax, "years", "susceptible" if ax is axes[0] else "", f"β = {beta}", legend=ax is axes[0]
        )
        typical = estimates.resampled(estimates.distances(runs, ode), np.median, study.seed)
        section.check(
            "Figure 5",
            f"The median run's distance from the ODE, β = {beta}",
            words("similar", below=CLOSE),
            typical,
            ".1%",
        )
    section.picture(
        "Figure 5", "One run of 1,000 individuals for each β, in which births replace deaths.", figure
    )
    _monte_carlo(study, section)


def _monte_carlo(study: Study, section: Section) -> None:
    model = Herd(experiment=2)
    runs, ode = study.ensemble("monte carlo", model, _MANY_RUNS, YEARS), em.mean_field(model, YEARS).counts
    counts = {state: estimates.by_run(runs, state) for state in _NAMES}
    shown = {state: table[:_RUNS] for state, table in counts.items()}
    figure, axes = drawing.panels(3, 2, height=2.7, sharex=True)
    for ax, (state, name) in zip(axes[:3], _NAMES.items(), strict=True):
        ax.plot(shown[state].T, color=style.STATE_COLOURS[state], linewidth=0.5, alpha=0.4)
        drawing.finish(ax, "", "individuals" if state == "S" else "", f"6: {name}")
    for ax, (panel, state, reach) in zip(
        axes[3:], (("7a", "S", 1), ("7b", "I", 1), ("8", "I", 3)), strict=True
    ):
        drawing.band(
            ax,
            shown[state].mean(),
            reach * shown[state].std(),
            style.STATE_COLOURS[state],
            f"mean ± {reach} sd",
        )
        ax.plot(ode[state], "--", color=style.INK, linewidth=1.1, label="ODE")
        ax.set_ylim(*((-20, 150) if reach > 1 else (0, None)))
        drawing.finish(ax, "years", "individuals" if state == "S" else "", f"{panel}: {_NAMES[state]}")
    lost = shown["I"][YEARS] == 0
    section.picture(
        "Figures 6 to 8",
        f"{len(lost)} runs at β = 2.5. The infection died out in {lost.sum()} of them; in such a run the susceptible "
        "grow back towards 1,000, which makes the jumps that the paper notes.",
        figure,
    )
    steady = counts["I"].loc[:, _STEADY_FROM:]
    level = estimates.mean(steady.mean(axis=1))
    section.check("Figure 8", f"Infected from t = {_STEADY_FROM} on", about(40, "around 40"), level, ".1f")
    ended = estimates.share(counts["I"][YEARS] == 0)
    section.check(
        "Figure 6", "Runs in which the infection dies out", words("some", above=0.001), ended, ".1%"
    )
    lowest = estimates.in_batches(steady.to_numpy(), _three_sd_below, _RUNS, study.seed)
    quantity = (
        f"Mean less three sd of the infected in {_RUNS} runs, at the median time from t = {_STEADY_FROM} on"
    )
    said = between(-np.inf, 0, "reaches zero at almost any time")
    section.check("Figure 8", quantity, said, estimates.spread(lowest, "batches"), ".1f")


def _three_sd_below(infected: np.ndarray) -> float:
    return float(np.median(infected.mean(axis=0) - 3 * infected.std(axis=0, ddof=1)))
