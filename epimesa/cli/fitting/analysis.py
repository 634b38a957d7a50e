"""The work of `epimesa fit`, and what it prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.feedback import quietly
from epimesa.calibration.inference.bayes import sample_posterior
from epimesa.calibration.inference.estimates import Fit, rank_fits
from epimesa.calibration.inference.fitting import fit
from epimesa.calibration.inference.reproduction import r0_at
from epimesa.calibration.posterior import Posterior
from epimesa.cli.fitting.candidates import Candidate
from epimesa.cli.fitting.reading import as_options
from epimesa.support.errors import EpimesaError

FORMAT_VERSION = 1
DEFAULT_DRAWS = 5000

_DRAWS_FOR_R0 = 1000


@dataclass(frozen=True)
class Analysis:
    """The fits of all candidates, and the posterior of the best."""

    best: Candidate
    fits: dict[Any, Fit]
    posterior: Posterior | None
    why_no_posterior: str | None

    @property
    def fit(self) -> Fit:
        return self.fits[self.best.name]


def analyse(
    candidates: Sequence[Candidate], shared: Mapping[str, Any], sampling: Mapping[str, Any], draws: int | None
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
        if draws == 0:
            return Analysis(best, fits, None, "--draws is 0.")
        if draws is None and fits[best.name]._study.problem.has_memory:
            return Analysis(best, fits, None, "with stage laws it takes minutes; ask for it with --draws.")
        posterior = sample_posterior(
            priors=best.free, draws=draws or DEFAULT_DRAWS, **sampling, **arguments(best)
        )
    return Analysis(best, fits, posterior, None)


def estimates_of(result: Fit) -> dict[str, Any]:
    return {
        "params": result.params,
        "standard_errors": result.standard_errors,
        "noise_params": result.noise_params,
        "r0": _r0s(result, result._point[None])[0],
        "sum_of_squares": result.sum_of_squares,
        "log_likelihood": result.log_likelihood,
        "aic": result.aic,
        "warnings": result.warnings,
    }


def _r0s(result: Fit, points: np.ndarray) -> list[Any]:
    try:
        return [
            r0_at(result._study, each) if result._study.system.infected_states else None for each in points
        ]
    except EpimesaError:
        return [None]


def summary_of(analysis: Analysis) -> dict[str, Any]:
    best, posterior = analysis.best, analysis.posterior
    return {
        "version": FORMAT_VERSION,
        "model": best.name,
        "observe": {column: repr(each) for column, each in best.observe.items()},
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
            "r0": _r0_interval(analysis.fit, posterior),
            "warnings": posterior.warnings,
        },
        "why_no_posterior": analysis.why_no_posterior,
    }


def _r0_interval(result: Fit, posterior: Posterior) -> dict[str, float] | None:
    values = _r0s(result, posterior._spread(_DRAWS_FOR_R0)[1])
    if values[0] is None:
        return None
    return dict(
        zip(["q05", "median", "q95"], np.quantile(values, [0.05, 0.5, 0.95], method="nearest"), strict=True)
    )


def summary_text(analysis: Analysis, summary: Mapping[str, Any]) -> str:
    lines, posterior = [], summary["posterior"]
    if len(analysis.fits) > 1:
        lines += [
            "Models, the best first:",
            _table(rank_fits(analysis.fits).round({"delta_aic": 1, "weight": 3})),
            "",
        ]
    observed = ", ".join(f"{column} as {each}" for column, each in summary["observe"].items())
    r0 = "" if summary["r0"] is None else f"R0 {summary['r0']:.4g}, "
    lines += [
        f"Fit of {summary['model']} to {observed}, with {summary['noise']} noise:",
        _table(analysis.fit.summary()),
        f"{r0}sum of squares {summary['sum_of_squares']:.6g}, AIC {summary['aic']:.1f}",
        *_warning_lines(summary["warnings"]),
        "",
    ]
    if analysis.posterior is None:
        return "\n".join([*lines, f"The posterior is left out: {analysis.why_no_posterior}"])
    bounds = ", ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in summary["bounds"].items())
    lines += [
        f"Posterior from {posterior['draws']:,} draws, seed {posterior['seed']}, with flat priors ({bounds}):",
        _table(analysis.posterior.summary().round({"ess_bulk": 0, "ess_tail": 0, "r_hat": 3})),
    ]
    if interval := posterior["r0"]:
        lines.append(
            f"R0 {interval['median']:.4g} (90% interval {interval['q05']:.4g} to {interval['q95']:.4g})"
        )
    return "\n".join(
        lines + _warning_lines(each for each in posterior["warnings"] if each not in summary["warnings"])
    )


def _warning_lines(messages: Any) -> list[str]:
    return [f"Warning: {as_options(each)}".replace("draws or thin", "--draws or --thin") for each in messages]


def _table(table: pd.DataFrame) -> str:
    return str(table.rename_axis(None).to_string(float_format="{:.5g}".format))
