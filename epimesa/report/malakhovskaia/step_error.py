"""The error of fixed steps against their length, with Gillespie's method as the truth."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.claims import shown, words
from epimesa.report.estimates import Estimate
from epimesa.report.malakhovskaia.agents import BETA, BOYS, DAYS, DT, GAMMA
from epimesa.report.section import Section
from epimesa.report.study import Study
from epimesa.scenarios import BoardingSchool

_STEPS = tuple(2.0**-k for k in range(1, 8))  # they divide a day, so no report falls between two steps
_RULES = {
    "linear": ("rate·Δt, as in the thesis", style.BLUE, "o-"),
    "exponential": ("1 − exp(−rate·Δt)", style.VERMILION, "s--"),
}
# So many people that chance hides little of the error.
_SIZE, _INFECTED, _RUNS = 763_000, 10_000, 200
_ONE_CASE_RUNS = 20_000
_ORDER_FROM = slice(
    1, 5
)  # steps short enough for the leading term to rule, and long enough to stand out of the noise


def against_dt(study: Study, section: Section) -> None:
    exact = _infected(study, None)
    errors, stalled = {}, {}
    for rule in _RULES:
        schedulers = [em.FixedStep(dt, rule) for dt in _STEPS]
        errors[rule] = [_largest_gap(_infected(study, each), exact) for each in schedulers]
        stalled[rule] = [_no_further_case(study, each) for each in schedulers]

    figure, (left, right) = drawing.panels(2, height=3.6, sharex=True)
    for rule in _RULES:
        _draw(left, errors[rule], rule)
        _draw(right, stalled[rule], rule)
    left.plot(
        _STEPS,
        50 * errors["linear"][0].value * np.array(_STEPS) / _STEPS[0],
        ":",
        color=style.GREY,
        label="slope 1",
    )
    right.axhline(100 * GAMMA / (GAMMA + BETA * (BOYS - 1)), color=style.GREY, linestyle=":", label="exact")
    for ax in (left, right):
        ax.axvline(DT, color=style.GREY, linewidth=0.8)
        ax.set_xscale("log")
        ax.tick_params(axis="x", which="minor", bottom=False)
        ax.set_xticks(_STEPS, [f"1/{1 / dt:g}" for dt in _STEPS])
    left.set_yscale("log")
    left.yaxis.set_major_formatter("{x:g}")
    drawing.finish(left, "Δt (days)", "% of the people", "largest error of the mean number infected")
    drawing.finish(right, "Δt (days)", "% of the runs", "no further case, from one case among 763")
    style.legend(right, loc="lower left", frameon=True, edgecolor="white", framealpha=1)
    section.picture(
        "Beyond the thesis",
        f"Left: {_SIZE:,} people with {_INFECTED:,} first cases and the school's R₀, against Gillespie's method. "
        f"Bars are 95% intervals, and the upright line is the thesis's Δt = {DT}.",
        figure,
    )
    columns = {"Δt": [f"1/{1 / dt:g}" for dt in _STEPS]}
    columns |= {_RULES[rule][0]: [shown(each, ".2%") for each in found] for rule, found in errors.items()}
    section.table(
        "Beyond the thesis",
        "The largest error of the mean number infected, as a share of the people.",
        pd.DataFrame(columns),
    )

    orders = {rule: _order(found) for rule, found in errors.items()}
    section.notes.append(
        f"The error shrinks as Δt to the power {shown(orders['linear'], '.2f')} under the thesis's rule, and "
        f"{shown(orders['exponential'], '.2f')} under the exponential rule, which is epimesa's default."
    )
    said = words("Euler's method, which is of order 1", above=0.8, below=1.2)
    section.check("Equations 26 to 30", "The order of the error in Δt", said, orders["linear"], ".2f")


def _infected(study: Study, scheduler: em.FixedStep | None) -> pd.DataFrame:
    model = BoardingSchool(beta=BETA, gamma=GAMMA, size=_SIZE, infected=_INFECTED, scheduler=scheduler)
    return estimates.by_run(study.ensemble(f"error {scheduler}", model, _RUNS, DAYS), "I") / _SIZE


def _no_further_case(study: Study, scheduler: em.FixedStep) -> Estimate:
    model = BoardingSchool(beta=BETA, gamma=GAMMA, scheduler=scheduler, report_every=DAYS / 2)
    return estimates.share(
        study.ensemble(f"one case {scheduler}", model, _ONE_CASE_RUNS, DAYS / 2).final_sizes == 0
    )


def _largest_gap(stepped: pd.DataFrame, exact: pd.DataFrame) -> Estimate:
    gaps = (stepped.mean() - exact.mean()).abs()
    day = gaps.idxmax()
    return estimates.around(
        gaps[day], 1.96 * np.hypot(stepped[day].sem(), exact[day].sem()), f"on day {day:g}"
    )


def _order(errors: list[Estimate]) -> Estimate:
    """The slope on logarithmic axes, between the least and the greatest that the points' intervals allow."""
    logs = np.log(_STEPS[_ORDER_FROM])
    weights = (logs - logs.mean()) / ((logs - logs.mean()) ** 2).sum()
    values, highs = np.log([(each.value, each.high) for each in errors[_ORDER_FROM]]).T
    return estimates.around(
        weights @ values, np.abs(weights) @ (highs - values), "a line through Δt = 1/4 to 1/32"
    )


def _draw(ax: Axes, found: list[Estimate], rule: str) -> None:
    label, colour, line = _RULES[rule]
    values, low, high = 100 * np.array([(each.value, each.low, each.high) for each in found]).T
    ax.errorbar(
        _STEPS, values, [values - low, high - values], fmt=line, color=colour, markersize=4, label=label
    )
