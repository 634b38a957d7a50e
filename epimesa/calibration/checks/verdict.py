"""The warnings about a model and its data: what is wrong, and what to try."""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from epimesa.calibration.checks.misfit import Kind, Misfit, misfits, residuals
from epimesa.calibration.inference.curves import Curves, MeanField
from epimesa.calibration.inference.observations import Series
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.interventions.actions import SetParameters
from epimesa.results.observables import Cumulative, Prevalence
from epimesa.results.record import Record
from epimesa.support.hints import option

# With fewer infections than this, chance matters so much that it gets a warning, and not just a note.
_SMALL_OUTBREAK = 500
_WEEKLY_RHYTHM = 1e-4  # the chance of a false alarm


@dataclass(frozen=True)
class _Value:
    """An option's value, as it is written in Python and as it is typed elsewhere."""

    in_python: str
    typed: str

    def __repr__(self) -> str:
        return self.in_python

    def __str__(self) -> str:
        return self.typed


_PIECEWISE, _NEGATIVE_BINOMIAL = (
    _Value("Piecewise(...)", "auto"),
    _Value("NegativeBinomial()", "negative-binomial"),
)


def check(
    study: Study, point: Floats, means: Floats, errors: Floats, curves: Curves | None = None
) -> tuple[list[str], list[str]]:
    """The warnings and the notes for a method that fits a mean curve: the mean field's, or else these `curves`.

    `errors` are the standard errors of the point.
    """
    record = (curves or MeanField(study, study.observations.times, rtol=1e-6)).record(point)
    infections = float(record.infections[-1]) if record.infected_states else _entries_seen(study, record)
    warnings, too_sure = disagreements(study, point, means, True), _too_sure(study, point, errors, infections)
    return (warnings + too_sure, []) if infections < _SMALL_OUTBREAK else (warnings, too_sure)


def _entries_seen(study: Study, record: Record) -> float:
    """Reactions do not say which of them are infections, so the entries into an observed state stand in."""
    observed = {state for series in study.observations.series for state in series.observable.states}
    entries = [record.entries[-1, record.states.index(state)] for state in observed]
    return float(min((each for each in entries if each >= 1), default=0))


def disagreements(study: Study, point: Floats, means: Floats, may_be_chance: bool = False) -> list[str]:
    """A warning for each way in which the data contradict these expected observations, however they were found."""
    found = []
    for series, part, width in study.by_series(point):
        own = study.lifted(means[part])
        wrong = misfits(series, own, width, study.observations.when)
        totals = [each for each in wrong if each.kind is Kind.RUNNING_TOTAL]
        for each in totals:
            found.append(
                f"{series.name!r} looks like a running total, but is fitted as new cases: {each.words}. "
                f"If it is one, read it with {option('cumulative', True)}."
            )
        found += _more_than_people(study, point, series, own, width, bool(wrong))
        errors = residuals(series, series.values, own, width)
        if wrong := [each for each in wrong if each.kind is not Kind.RUNNING_TOTAL]:
            advice = "" if totals else _advice(series, wrong, may_be_chance)
            found.append(
                f"The model does not fit {series.name!r}: {'; '.join(each.words for each in wrong)}. "
                f"Do not trust the estimates or their intervals. {advice}".strip()
            )
        if _has_weekly_rhythm(series, errors):
            found.append(
                f"{series.name!r} has a weekly rhythm that the model lacks: the residuals differ by the day of the "
                f"week. Allow for it with {option('weekdays')}."
            )
    return found


def _advice(series: Series, wrong: list[Misfit], may_be_chance: bool) -> str:
    kinds, advice = {each.kind for each in wrong}, []
    if isinstance(series.observable, Cumulative):
        advice.append(
            f"The errors of a running total last: read it with {option('cumulative', True)}, and fit the new cases."
        )
    if kinds != {Kind.SCATTER}:
        advice.append(
            "Check the population, the share that is reported and what the column measures. Then try a rate that "
            f"changes ({option('rate', _PIECEWISE)}), a model with more stages or with reinfection, or one wave alone."
        )
    if Kind.SCATTER in kinds and series.noise._width is not None:
        wider = option("noise", _NEGATIVE_BINOMIAL)
        advice.append(
            f"For wider scatter, give {wider if series.noise._is_for_counts else 'Gaussian() no sd'}."
        )
    if may_be_chance and kinds & {Kind.SCATTER, Kind.RUNS, Kind.PEAK}:
        advice.append(
            "Chance in the epidemic itself can also do this, and makes the intervals too narrow; "
            f"{option('method', 'particles')} allows for it."
        )
    return " ".join(advice)


def _has_weekly_rhythm(series: Series, errors: Floats) -> bool:
    """By an analysis of variance of the residuals, less the mean of the week around them."""
    from scipy.special import fdtrc

    if not series.observable._is_flow or series.observable.weekdays or len(errors) < 27:
        return False
    if np.median(np.diff(series.times)) != 1 or errors.std() < 0.1:
        return False
    quick = errors[3:-3] - np.convolve(errors, np.ones(7) / 7, "valid")
    days = np.rint(series.times[3:-3]).astype(int) % 7
    by_day = (np.bincount(days, quick, 7) / np.maximum(np.bincount(days, minlength=7), 1))[days]
    ratio = by_day.var() / 6 / ((quick - by_day).var() / (len(quick) - 7) + 1e-300)
    return bool(fdtrc(6, len(quick) - 7, ratio) < _WEEKLY_RHYTHM)


def _more_than_people(
    study: Study, point: Floats, series: Series, means: Floats, width: float, fits_badly: bool
) -> list[str]:
    observable, values = series.observable, series.values
    if not _is_closed(study) or not (isinstance(observable, Prevalence) or _enters_once(study, series)):
        return []
    counted = np.ones(len(values), bool) if observable._is_flow else np.arange(len(values)) == values.argmax()
    cases, people = values[counted].sum(), float(study.counts_at(point).sum())
    share = 1.0 if observable.reporting in study.names else observable._share(study.params)
    most = people * share * (1 if isinstance(observable, Prevalence) else len(observable.states))
    noise = math.sqrt(series.noise._variance(means[counted], width).sum())
    if cases <= most + (0 if fits_badly else 3.5 * noise):
        return []
    seen = "" if share == 1 else f", of whom the share {share:g} is reported"
    cure = "" if isinstance(observable, Prevalence) else ", or let people be infected again"
    return [
        f"There are more cases than people: {series.name!r} {'adds up to' if observable._is_flow else 'reaches'} "
        f"{cases:,.0f}, and the model has {people:,.0f}{seen}. Check the population and what the column "
        f"measures{cure}."
    ]


def _is_closed(study: Study) -> bool:
    """Whether it is sure that nobody joins the model."""
    return all(isinstance(each.action, SetParameters) for each in study.problem.interventions) and not any(
        sum(channel.change(outcome).values()) > 0
        for channel in study.system.channels
        for outcome in channel.outcomes
    )


def _enters_once(study: Study, series: Series) -> bool:
    """Whether nobody can come back to an observed state."""
    moves = nx.DiGraph()
    for channel in study.system.channels:
        for outcome in channel.outcomes:
            change = channel.change(outcome)
            moves.add_edges_from((a, b) for a in change for b in change if change[a] < 0 < change[b])
    circles = [each for each in nx.strongly_connected_components(moves) if len(each) > 1]
    return not any(state in circle for circle in circles for state in series.observable.states)


def _too_sure(study: Study, point: Floats, errors: Floats, infections: float) -> list[str]:
    """Even somebody who saw all of n infections would know a rate only to one part in √n, and counts tell less."""
    if infections < 1:
        return []
    rates = [each.rate for each in study.system.channels if each.rate is not None]
    least = 1 / math.sqrt(infections)
    sure = [
        study.names[k]
        for k in study.param_axes
        if errors[k] < 2 * least * abs(point[k]) and any(each.reads([study.names[k]]) for each in rates)
    ]
    warning = (
        f"The intervals are too narrow for {', '.join(sure)}: they leave out chance in the epidemic itself, which "
        f"with about {infections:,.0f} infections moves a rate by {100 * least:.2g} % or more. "
        f"Use {option('method', 'particles')}, which allows for it."
    )
    return [warning] if sure else []
