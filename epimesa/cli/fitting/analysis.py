"""The work of `epimesa fit`, and what it prints."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epimesa.calibration.feedback import quietly
from epimesa.calibration.inference.bayes import sample_posterior
from epimesa.calibration.inference.curves import PARTICLES
from epimesa.calibration.inference.estimates import Fit, rank_fits
from epimesa.calibration.inference.fitting import fit
from epimesa.calibration.posterior import Posterior
from epimesa.cli.fitting.candidates import PRESETS, Candidate
from epimesa.cli.fitting.reading import as_options
from epimesa.support.dates import shown, with_dates
from epimesa.support.errors import EpimesaError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Analysis:
    """The fits of all candidates, and the posterior of the best."""

    best: Candidate
    fits: dict[Any, Fit]
    posterior: Posterior | None
    why_no_posterior: str | None
    until: float | None = None  # the end of the forecast

    @property
    def fit(self) -> Fit:
        return self.fits[self.best.name]

    @property
    def outcome(self) -> Fit | Posterior:
        return self.posterior or self.fit

    @functools.cached_property
    def rt(self) -> pd.DataFrame | None:
        try:
            return self.outcome.rt(self.until)
        except EpimesaError:
            return None

    @functools.cached_property
    def forecast(self) -> pd.DataFrame | None:
        """The rows after the data: bands for new observations, or without a posterior the fitted curve."""
        if self.until is None:
            return None
        observations = self.fit._study.observations
        if self.posterior:
            bands = self.posterior.predict_data(until=self.until)[list(self.best.observe)]
            table = bands.set_axis([f"{column}_{part}" for column, part in bands.columns], axis=1)
        else:
            table = self.fit.predict_data(self.until)[list(self.best.observe)].add_suffix("_fitted")
        return with_dates(table[table.index > observations.end], observations.start)


def analyse(
    candidates: Sequence[Candidate],
    shared: Mapping[str, Any],
    sampling: Mapping[str, Any],
    draws: int | None,
    ahead: float | None = None,
) -> Analysis:
    def arguments(each: Candidate) -> dict[str, Any]:
        return {
            "model": each.model,
            "data": each.data,
            "observe": each.observe,
            "balance": each.balance,
            **shared,
        }

    with quietly():
        fits: dict[Any, Fit] = {each.name: fit(free=each.free, **arguments(each)) for each in candidates}
        best = min(candidates, key=lambda each: fits[each.name].aic)
        until = ahead and fits[best.name]._study.observations.end + ahead
        if draws == 0:
            return Analysis(best, fits, None, "--draws is 0.", until)
        if draws is None and fits[best.name]._study.problem.has_memory:
            return Analysis(
                best, fits, None, "with stage laws it takes minutes; ask for it with --draws.", until
            )
        posterior = sample_posterior(
            priors={**best.free, **best.priors}, draws=draws, **{**sampling, **arguments(best)}
        )
    return Analysis(best, fits, posterior, None, until)


def estimates_of(result: Fit) -> dict[str, Any]:
    r0 = _r0(result)
    return {
        "params": result.params,
        "standard_errors": result.standard_errors,
        "noise_params": result.noise_params,
        "r0": r0 and r0["estimate"],
        "r0_interval": r0 and [r0["low"], r0["high"]],
        "sum_of_squares": result.sum_of_squares,
        "log_likelihood": result.log_likelihood,
        "aic": result.aic,
        "warnings": result.warnings,
        "notes": result.notes,
    }


def _r0(outcome: Fit | Posterior) -> dict[str, float] | None:
    try:
        return outcome.r0().to_dict()
    except EpimesaError:
        return None


def _changes(analysis: Analysis) -> dict[str, list[str]]:
    """For each time of `--change` that was estimated, the dates of the estimate and of its interval's ends."""
    if analysis.fit._study.observations.start is None or analysis.best.name not in PRESETS:
        return {}
    table = analysis.outcome.summary()[
        ["50%", "5%", "95%"] if analysis.posterior else ["estimate", "2.5%", "97.5%"]
    ]
    return {
        str(name): [shown(each.round("D")) for each in analysis.fit.date_at(row.to_numpy())]
        for name, row in table.iterrows()
        if str(name).startswith("change_")
    }


def _records(table: pd.DataFrame) -> list[Any]:
    dates = {"date": table["date"].map(shown)} if "date" in table else {}
    return table.assign(**dates).reset_index().to_dict("records")


def summary_of(analysis: Analysis) -> dict[str, Any]:
    best, posterior = analysis.best, analysis.posterior
    r0, start = posterior and _r0(posterior), analysis.fit._study.observations.start
    return {
        "version": FORMAT_VERSION,
        "model": best.name,
        "observe": {column: repr(each) for column, each in best.observe.items()},
        "method": analysis.fit.method,
        "noise": repr(analysis.fit._study.series[0].noise),
        "bounds": dict(best.free),
        **estimates_of(analysis.fit),
        "ranking": rank_fits(analysis.fits).reset_index().to_dict("records"),
        "posterior": posterior
        and {
            "sampler": posterior.sampler,
            "seed": posterior.seed,
            "draws": len(posterior.draws),
            "summary": posterior.summary().to_dict("index"),
            "r0": r0 and {"q05": r0["low"], "median": r0["estimate"], "q95": r0["high"]},
            "warnings": posterior.warnings,
        },
        "why_no_posterior": analysis.why_no_posterior,
        "start": start and shown(start),
        "changes": _changes(analysis),
        "forecast": None if analysis.forecast is None else _records(analysis.forecast),
    }


def summary_text(analysis: Analysis, summary: Mapping[str, Any]) -> str:
    return "\n".join([_estimates_text(analysis, summary), *_outlook_lines(analysis, summary)])


def _outlook_lines(analysis: Analysis, summary: Mapping[str, Any]) -> list[str]:
    level, observations = "90%" if analysis.posterior else "95%", analysis.fit._study.observations
    lines = [
        f"{name} is on {date} ({level} interval {low} to {high})"
        for name, (date, low, high) in summary["changes"].items()
    ]
    if analysis.rt is not None:
        last = analysis.rt.loc[: observations.end].iloc[-1]
        lines.append(
            f"R at the end of the data ({observations.when(last.name)}) is {last['estimate']:.3g} "
            f"({level} interval {last['low']:.3g} to {last['high']:.3g})"
        )
    if analysis.forecast is not None:
        kind = "with 90% intervals for new counts" if analysis.posterior else "by the fitted curve alone"
        rows = analysis.forecast.to_string(float_format="{:.0f}".format, max_rows=14, min_rows=14)
        lines += ["", f"Forecast, {kind}, if nothing changes:", rows]
    return lines


def _estimates_text(analysis: Analysis, summary: Mapping[str, Any]) -> str:
    lines, posterior = [], summary["posterior"]
    if len(analysis.fits) > 1:
        lines += [
            "Models, the best first:",
            _table(rank_fits(analysis.fits).round({"delta_aic": 1, "weight": 3})),
            "",
        ]
    observed = ", ".join(f"{column} as {each}" for column, each in summary["observe"].items())
    by = ", by particles" * (analysis.fit.method == PARTICLES)
    r0 = (
        ""
        if summary["r0"] is None
        else "R0 {:.4g} (95% interval {:.4g} to {:.4g}), ".format(summary["r0"], *summary["r0_interval"])
    )
    lines += [
        f"Fit of {summary['model']} to {observed}, with {summary['noise']} noise{by}:",
        _table(analysis.fit.summary()),
        f"{r0}sum of squares {summary['sum_of_squares']:.6g}, AIC {summary['aic']:.1f}",
        *_warning_lines(summary["warnings"]),
        *(f"Note: {each}" for each in summary["notes"]),
        "",
    ]
    if analysis.posterior is None:
        return "\n".join([*lines, f"The posterior is left out: {analysis.why_no_posterior}"])
    given = summary["priors"]
    flat = [
        f"{name} {low:g} to {high:g}" for name, (low, high) in summary["bounds"].items() if name not in given
    ]
    priors = [f"the prior {name}={text}" for name, text in given.items()]
    priors += [f"flat priors ({', '.join(flat)})"] if flat else []
    lines += [
        f"Posterior from {posterior['draws']:,} draws, seed {posterior['seed']}, with {' and '.join(priors)}:",
        _table(analysis.posterior.summary().round({"ess_bulk": 0, "ess_tail": 0, "r_hat": 3})),
    ]
    if interval := posterior["r0"]:
        lines.append(
            f"R0 {interval['median']:.4g} (90% interval {interval['q05']:.4g} to {interval['q95']:.4g})"
        )
    # The fit's doubts about the data come again with slightly other numbers.
    said = {each.partition(":")[0] for each in summary["warnings"]}
    new = [each for each in posterior["warnings"] if each.partition(":")[0] not in said]
    return "\n".join(lines + _warning_lines(new))


def _warning_lines(messages: Any) -> list[str]:
    return [f"Warning: {as_options(each)}".replace("draws or thin", "--draws or --thin") for each in messages]


def _table(table: pd.DataFrame) -> str:
    return str(table.rename_axis(None).to_string(float_format="{:.5g}".format))
