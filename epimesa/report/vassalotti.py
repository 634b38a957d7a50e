"""Vassalotti: which β stands for teleporting agents with a radius."""

import functools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.claims import CLOSE, NOT_FOUND, printed, words
from epimesa.report.section import Section
from epimesa.report.study import Paper, Size, Study
from epimesa.scenarios import Teleporting

_STATES = "SIR"
_RUNS = 200
# By expansion: the panel of Figure 3, its point, β, and the RMS gaps of S, I and R in the paper's one run.
_WEAK = {
    "zero": ("3a", "I = 0", "1.5205e-5", ("838.7", "116.3", "813.2")),
    "half": ("3b", "I = N/2", "1.3596e-5", ("3219.2", "317.7", "3174.0")),
    "peak": ("3c", "the peak", "1.4982e-5", ("381.9", "63.9", "370.0")),
}
_BEYOND = {"matched": "R₀ and growth matched", "fitted": "β and ν fitted", "map": "discrete-time map"}


def strong(study: Study, section: Section) -> None:
    model = Teleporting(setting="strong")
    runs, ode = study.ensemble("strong", model, _RUNS, model.until), em.mean_field(model, model.until).counts
    section.notes.append("The paper does not give the first cases here; we take five.")
    figure, axes = drawing.panels(3, sharey=True)
    drawing.curves(axes[0], runs[0].counts)
    drawing.curves(axes[1], ode)
    drawing.runs_over_ode(axes[2], [runs[0]], ode)
    for ax, title in zip(axes, ("1a: one run of the agents", "1b: the ODE", "2: both"), strict=True):
        drawing.finish(ax, "days", "people" if ax is axes[0] else "", title, legend=ax is axes[2])
    section.picture("Figures 1 and 2", "A strong infection: 1,000 people, r = 0.005 and γ = 0.005.", figure)
    start, params = model.counts, model.params
    beta = em.beta_from_radius(
        params["radius"], gamma=params["gamma"], s0=start["S"], i0=start["I"], around="peak"
    )
    section.check(
        "Figure 1", "β, expanded about the peak", printed("7.62562e-5"), estimates.exact(beta), ".6e"
    )
    _check_gaps(section, "Figure 2", "", runs, ode, ("4.71", "10.62", "8.63"))
    distances = estimates.distances(runs, ode)
    section.check(
        "Section 5",
        "A run's distance from the ODE",
        words("good", below=CLOSE),
        estimates.mean(distances),
        ".1%",
    )
    other = Teleporting(setting="weak")
    rivals = study.ensemble("weak, to compare", other, _RUNS // 2, other.until)
    relative = estimates.ratio(
        distances, estimates.distances(rivals, em.mean_field(other, other.until).counts)
    )
    scatter = [estimates.distances(each, each.mean()).mean() for each in (runs, rivals)]
    why = (
        f"Chance alone puts these runs {scatter[0]:.1%} from their own mean, and the weak infection's "
        f"{scatter[1]:.1%} from theirs. The paper shows one run of each."
    )
    said = words("especially good when it is strong", below=1)
    section.check("Section 5", "That distance, over the weak infection's", said, relative, ".2f", why)


def weak(study: Study, section: Section) -> None:
    seed = study.seed_for("weak")
    found = em.correspondence(runs=study.many(_RUNS), strides=[], rng=seed, progress=study.progress)
    runs = found.ensemble
    figure, axes = drawing.panels(3, sharey=True)
    for ax, (method, (panel, point, beta, gaps)) in zip(axes, _WEAK.items(), strict=True):
        ode = found.curves.loc[method]
        drawing.runs_over_ode(ax, [runs[0]], ode)
        drawing.finish(
            ax, "days", "people" if ax is axes[0] else "", f"{panel}: about {point}", legend=ax is axes[0]
        )
        ours = estimates.exact(found.methods.loc[method, "beta"])
        section.check(f"Figure {panel}", f"β, expanded about {point}", printed(beta), ours, ".5e")
        _check_gaps(section, f"Figure {panel}", f", about {point}", runs, ode, gaps)
    section.picture(
        "Figure 3", "A weak infection: 30,000 people, 100 first cases, r = 0.0022 and γ = 0.3.", figure
    )

    curves = {method: found.curves.loc[method, "S"].to_numpy() for method in _WEAK}
    lead = estimates.resampled(estimates.by_run(runs, "S").to_numpy(), functools.partial(_lead, curves), seed)
    quantity = "RMS gap of S from the mean run: the better of the other expansions, less that about the peak"
    section.check("Sections 4 and 5", quantity, words("the peak is the better point", above=0), lead, ".0f")
    figure, (ax,) = drawing.panels(1, height=2.6)
    _draw_methods(ax, found.methods)
    section.picture(
        "Beyond the paper",
        f"The statistics that it could not afford: each method against the mean of {len(runs):,} runs, with 95% "
        "intervals. The first three are the paper's, and the others ours.",
        figure,
    )


def _check_gaps(
    section: Section, source: str, which: str, runs: em.Ensemble, ode: pd.DataFrame, papers: tuple[str, ...]
) -> None:
    for state, paper in zip(_STATES, papers, strict=True):
        gaps = estimates.rms_gaps(runs, ode, state)
        why = f"{NOT_FOUND} The paper has one run; {(gaps < float(paper)).sum()} of our {len(gaps)} have a smaller gap."
        section.check(
            source,
            f"One run's RMS gap in {state}{which}",
            printed(paper),
            estimates.spread(gaps),
            ",.1f",
            why,
        )


def _lead(curves: dict[str, np.ndarray], susceptible: np.ndarray) -> float:
    rms = {
        method: np.sqrt(((curve - susceptible.mean(axis=0)) ** 2).mean()) for method, curve in curves.items()
    }
    return float(min(rms["zero"], rms["half"]) - rms["peak"])


def _draw_methods(ax: Axes, methods: pd.DataFrame) -> None:
    names = {method: f"about {each[1]}" for method, each in _WEAK.items()} | _BEYOND
    rms, low, high = (methods.loc[list(names), f"rms_S{end}"] for end in ("", "_low", "_high"))
    colours = [style.BLUE if method in _WEAK else style.ORANGE for method in names]
    bars = ax.barh(list(names.values()), rms, xerr=[rms - low, high - rms], color=colours)
    ax.bar_label(bars, fmt="{:,.0f}", padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.08)
    drawing.finish(ax, "RMS gap in S (people)", "")
    ax.grid(False)


PAPER = Paper(
    "vassalotti",
    "Vassalotti",
    "Finding correspondence between agent-based and system dynamics models for infectious disease spread",
    "Agents on a unit torus infect whoever is within r, recover with probability γ, and jump to a random point each "
    "day. Expanding the force of infection about some number of infected gives the β of an SIR ODE. We correct a "
    "sign in equation 8, for the peak. The paper's RMS gaps come from single runs. The scenario is teleport.",
    {"A strong infection": strong, "A weak infection, and three expansions": weak},
    {},
    {Size.DEFAULT: 0.5, Size.FULL: 0.5},
)
