"""The school as agents, in fixed steps and in exact time (Figures 10 to 19)."""

from typing import Any

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.claims import CLOSE, between, words
from epimesa.report.section import Section
from epimesa.report.study import Study

BETA, GAMMA, BOYS, DAYS = 0.002, 0.4, 763, 14
DT = 0.0281  # of Table 5
_RUNS, _SHOWN, _LOGGED = 2000, 10, 200
_SMALL, _TEN_CASES, _LARGE = (762, 1), (753, 10), (7620, 10)
_MINOR = 100  # further cases, below which there was no outbreak


def _school(start: tuple[int, int], steps: bool = False, **options: Any) -> em.EpidemicModel:
    """β stays as the school grows, as it does in the thesis's figures, though not in the scenario."""
    return em.EpidemicModel(
        em.SIR(BETA, GAMMA),
        dict(zip("SI", start, strict=True)),
        world=em.WellMixed("density"),
        scheduler=em.FixedStep(DT, "linear") if steps else em.Gillespie(),
        report_every=2 * DT,
        **options,
    )


def _runs(study: Study, start: tuple[int, int], steps: bool) -> tuple[em.Ensemble, pd.DataFrame]:
    model = _school(start, steps)
    return study.ensemble(f"school {start} {steps}", model, _RUNS, DAYS), em.mean_field(model, DAYS).counts


def _start(start: tuple[int, int]) -> str:
    return f"S₀ = {start[0]:,}, I₀ = {start[1]}"


def fixed_steps(study: Study, section: Section) -> None:
    figure, axes = drawing.panels(3)
    found = []
    for number, ax, start in zip((10, 11, 12), axes, (_SMALL, _TEN_CASES, _LARGE), strict=True):
        runs, ode = _runs(study, start, steps=True)
        drawing.runs_over_ode(ax, drawing.first(runs, _SHOWN), ode)
        drawing.finish(
            ax, "days", "boys" if number == 10 else "", f"{number}: {_start(start)}", legend=number == 12
        )
        found.append(estimates.distances(runs, ode))
    section.picture(
        "Figures 10 to 12",
        f"Ten runs in which an agent moves with probability rate × Δt, at Δt = {DT}. The school of 7,630 keeps "
        "β = 0.002, which makes R₀ = 38: the thesis remarks on how much faster the disease spreads in it.",
        figure,
    )
    one, ten, large = found
    section.check(
        "Figure 10",
        "A run's distance from the ODE, from one case",
        words("unsatisfactory", above=CLOSE),
        estimates.mean(one),
        ".1%",
    )
    section.check(
        "Figure 11",
        "That distance from ten cases, over one",
        words("more stable", below=1),
        estimates.ratio(ten, one),
        ".2f",
    )
    section.check(
        "Figure 12", "That distance among 7,630", words("close", below=CLOSE), estimates.mean(large), ".2%"
    )


def gillespie(study: Study, section: Section) -> None:
    (runs, ode), (large, large_ode) = (_runs(study, start, steps=False) for start in (_SMALL, _LARGE))
    sizes = runs.final_sizes
    shown = {
        "13: the first outbreak": ([runs[(sizes >= _MINOR).idxmax()]], ode),
        "14: the run with the fewest cases": ([runs[sizes.idxmin()]], ode),
        "15: ten runs": (drawing.first(runs, _SHOWN), ode),
        f"18: {_start(_LARGE)}": ([large[0]], large_ode),
    }
    figure, axes = drawing.panels(2, 2, height=2.7, sharex=True)
    for k, (ax, (title, drawn)) in enumerate(zip(axes, shown.items(), strict=True)):
        drawing.runs_over_ode(ax, *drawn)
        drawing.finish(ax, "days" if k > 1 else "", "" if k % 2 else "boys", title, legend=k == 3)
    section.picture(
        "Figures 13 to 15 and 18",
        "Exact runs. From one case they stray from the ODE or never start; in the large school they lie on it.",
        figure,
    )
    section.notes.append(
        f"The first case recovers before infecting anybody with probability γ/(γ + βS₀) = "
        f"{GAMMA / (GAMMA + BETA * _SMALL[0]):.2%}. Of {len(runs):,} runs, {(sizes < _MINOR).mean():.1%} have fewer "
        f"than {_MINOR} further cases in {DAYS} days."
    )
    section.check(
        "Figure 14",
        "Runs with no further case",
        words("may happen", above=0.01),
        estimates.share(sizes == 0),
        ".1%",
    )
    distance = estimates.mean(estimates.distances(large, large_ode))
    section.check(
        "Figure 18",
        "A run's distance from the ODE among 7,630",
        words("very close", below=CLOSE),
        distance,
        ".2%",
    )
    stepped, _ = _runs(study, _SMALL, steps=True)
    alike = estimates.ratio(stepped.final_sizes, sizes)
    said = words("practically the same", above=0.9, below=1.1)
    section.check("Section 5", f"Mean cases in steps of {DT}, over those in exact time", said, alike, ".3f")


def gaps(study: Study, section: Section) -> None:
    small, large = (_gaps(study, start) for start in (_SMALL, _LARGE))
    figure, axes = drawing.panels(3, sharey=True)
    axes[0].set_ylim(1e-5, 5)
    shown = {
        "16: ten outbreaks": small[:_SHOWN],
        "17: one outbreak": small[:1],
        "19: one among 7,630": large[:1],
    }
    for ax, (title, some) in zip(axes, shown.items(), strict=True):
        ax.semilogy(pd.concat(some), ".", color=style.BLUE, markersize=2, alpha=0.5)
        drawing.finish(ax, "day of the event", "days since the event before" if ax is axes[0] else "", title)
    section.picture(
        "Figures 16, 17 and 19",
        "Events crowd together at the height of an outbreak, and thin out as it ends. In the small school the longest "
        "gaps of all come at the start, while there are few cases.",
        figure,
    )
    statements = [
        ("Figure 17", "from day 5 to 10", small, (5, 10), between(-np.inf, 0.08, "at most 0.08")),
        (
            "Figure 19",
            "in the first three days among 7,630",
            large,
            (0, 3),
            between(-np.inf, 0.02, "at most 0.02"),
        ),
    ]
    for source, when, outbreaks, (start, end), said in statements:
        longest = estimates.spread([each.loc[start:end].max() for each in outbreaks], "outbreaks")
        section.check(source, f"An outbreak's longest gap {when}, in days", said, longest, ".3f")
    late = np.array([each.loc[10:].max() for each in small])
    longest = estimates.spread(estimates.in_batches(late, np.nanmax, _SHOWN, study.seed), "batches")
    said = between(0.55, 0.65, "up to 0.6", "its rounding")
    section.check("Figure 16", "The longest gap after day 10 in ten outbreaks, in days", said, longest, ".2f")


def _gaps(study: Study, start: tuple[int, int]) -> list[pd.Series]:
    """For each run that became an outbreak, the time since the event before, by the time of each event."""
    runs = study.ensemble(f"gaps {start}", _school(start, log_events=True), _LOGGED, DAYS)
    times = (run.events["time"].to_numpy() for run in runs if run.final_size >= _MINOR)
    return [pd.Series(np.diff(each, prepend=0), each) for each in times]
