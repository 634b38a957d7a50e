"""What can be fitted, and the work behind the calibration page."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epimesa.app.fields import NUMBER, SWITCH, TEXT, Field
from epimesa.app.figures import png_of
from epimesa.app.limits import MOST_STEPS, check_limit
from epimesa.app.pages.study import Findings
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.fitted import with_fit
from epimesa.app.wording import in_app_words
from epimesa.app.work import Job
from epimesa.calibration.inference.bayes import sample_posterior
from epimesa.calibration.inference.estimates import Fit
from epimesa.calibration.inference.fitting import fit
from epimesa.calibration.inference.noise import Gaussian, NegativeBinomial, Noise, Poisson
from epimesa.calibration.posterior import Posterior
from epimesa.plotting import style
from epimesa.results.observables import Observable
from epimesa.support.errors import EpimesaError, UnsupportedError

NOISES = {"Gaussian": Gaussian, "Poisson": Poisson, "negative binomial": NegativeBinomial}
_CAPTIONS = {
    "fit": "If the model suits the data, about 19 residuals in 20 lie in the grey band, in no pattern.",
    "forecast": "It holds only if the model is right, and goes on as it was set up.",
    "traces": "Chains that have converged look alike, and do not drift.",
    "pairs": "A narrow, slanted cloud means that the data settle only a combination of the two.",
}
_LEVEL = 0.9
_AHEAD = 0.3
_PREDICTIONS = 200
_FITTED_AT_FIRST = 3
_REACH = 10  # times a parameter's value, for its upper bound


@dataclass(frozen=True)
class Unknown:
    """A parameter or an initial count, with the fields that say whether to fit it, and in what range."""

    name: str
    switch: Field
    bounds: Field

    def read(self, text: str) -> tuple[float, float]:
        low, _, high = text.partition("to")
        end = Field(self.name, f"A bound of {self.name}", NUMBER)
        if not (low.strip() and high.strip()):
            raise EpimesaError(f"The range of {self.name} is {text!r}; write it as in 0 to 5.")
        return end.read(low), end.read(high)


def unknowns_of(
    model: str, params: Mapping[str, float], cases: Mapping[str, int], free: Mapping[str, tuple[float, float]]
) -> list[Unknown]:
    """A scenario's own `free` says what is ticked at first, and with which bounds."""
    ticked, found = list(free) or list(params)[:_FITTED_AT_FIRST], []
    values = {**params, **cases}
    for name in dict.fromkeys([*(each for each in free if each in values), *values]):
        value = values[name]
        low, high = free.get(name, (0, float(f"{_REACH * value:.1g}") if value > 0 else 1))
        label = f"Fit {name}" if name in params else f"Fit {name} at time 0"
        switch = Field(f"fit {name} of {model}", label, SWITCH, name in ticked)
        found.append(
            Unknown(
                name,
                switch,
                Field(f"range of {name} of {model}", "in the range", TEXT, f"{low:g} to {high:g}"),
            )
        )
    return found


@dataclass(frozen=True, eq=False)
class Question:
    data: pd.DataFrame  # one column
    observable: Observable
    bounds: dict[str, tuple[float, float]]
    noise: Noise
    draws: int
    last: float | None = None  # later data are held back, to test the forecast
    horizon: float | None = None

    def __post_init__(self) -> None:
        if self.fitted.empty:
            first = self.data.index[0]
            raise EpimesaError(
                f"The data begin at t = {first:g}, so there are none to fit up to t = {self.last:g}."
            )
        if self.horizon is not None and self.horizon <= self.fitted.index[-1]:
            raise EpimesaError(
                f"The forecast ends at t = {self.horizon:g}, within the data that are fitted. "
                f"Give a time after {self.fitted.index[-1]:g}, or none."
            )

    @property
    def fitted(self) -> pd.DataFrame:
        return self.data if self.last is None else self.data[self.data.index <= self.last]

    @property
    def until(self) -> float:
        """By default the forecast covers the data that were held back, and a part of the fitted time again."""
        times = self.fitted.index
        gap = times[-1] - times[-2] if len(times) > 1 else 1
        usual = max(self.data.index[-1], times[-1] + gap * math.ceil(_AHEAD * len(times)))
        return float(self.horizon or usual)


@dataclass(eq=False, kw_only=True)
class Calibrated(Findings):
    agents: Configuration  # with the best fit


def calibrate(config: Configuration, question: Question, job: Job) -> Calibrated:
    job.stage = "Fitting"
    (config, model), data, until = config.smoothed(), question.fitted, question.until
    check_limit("The number of steps", until / model.report_every, MOST_STEPS)
    shared: dict[str, Any] = {"observe": {data.columns[0]: question.observable}, "noise": question.noise}
    best = fit(model, data, free=question.bounds, rng=config.seed, **shared)
    job.stage = "Sampling"
    posterior = sample_posterior(
        model, data, priors=question.bounds, draws=question.draws, rng=config.seed, **shared
    )
    job.stage = "Drawing"
    figures, table, notes = _figures(posterior, question), _table(best, posterior), []
    headline = f"Best fit: {', '.join(f'{name} = {best.params[name]:.4g}' for name in question.bounds)}"
    try:
        point, (median, low, high) = best.r0()["estimate"], posterior.r0(_LEVEL)[["estimate", "low", "high"]]
        table.loc["R₀"] = [f"{point:.4g}", f"{median:.4g}", f"{low:.4g} to {high:.4g}", "–", "–"]
        headline += f", R₀ = {point:.3g} (90% interval {low:.3g} to {high:.3g})"
        figures["reproduction"] = png_of(lambda ax: _titled(posterior.plot_rt(ax, level=_LEVEL), "R(t)"))
    except UnsupportedError as refusal:
        notes.append(in_app_words(str(refusal), {}))
    figures["traces"] = png_of(lambda figure: posterior.plot_trace(figure=figure), whole_figure=True)
    figures["pairs"] = png_of(lambda figure: posterior.plot_pairs(figure=figure), whole_figure=True)
    return Calibrated(
        headline,
        figures,
        table,
        [*notes, *_once(best.notes, posterior.notes)],
        _once(best.warnings, posterior.warnings),
        data={
            "draws": lambda: posterior.draws,
            "residuals": best.table,
            "forecast": lambda: _forecast(posterior, until),
        },
        captions=_CAPTIONS,
        agents=with_fit(config, best, question.data, free=question.bounds, **shared),
    )


def _once(*doubts: list[str]) -> list[str]:
    """Where the fit and the posterior have the same doubt, it is said once."""
    return list({text.partition(":")[0]: text for each in doubts for text in each}.values())


def _titled(ax: Any, title: str) -> None:
    ax.set_title(title, loc="left")


def _figures(posterior: Posterior, question: Question) -> dict[str, bytes]:
    states, until = posterior.predict(draws=_PREDICTIONS), question.until
    held_back = question.data.iloc[len(question.fitted) :, 0].loc[:until].dropna()

    def draw_forecast(ax: Any) -> None:
        posterior.plot(ax, until=until, residuals=False)
        if len(held_back):
            ax.plot(held_back, "o", color=style.INK, markerfacecolor="white", markersize=5, label="held back")
            ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * held_back.max()))
            style.legend(ax)
        _titled(ax, "The forecast")

    return {
        "fit": png_of(lambda ax: _titled(posterior.plot(ax), "The fit and its residuals")),
        "forecast": png_of(draw_forecast),
        "states": png_of(lambda ax: states.plot(ax=ax, title="All states")),
    }


def _forecast(posterior: Posterior, until: float) -> pd.DataFrame:
    table = posterior.predict_data(_LEVEL, until=until)
    return table.set_axis([" ".join(map(str, each)).strip() for each in table.columns], axis=1)


def _table(best: Fit, posterior: Posterior) -> pd.DataFrame:
    summary = posterior.summary(_LEVEL)
    estimates = pd.Series(best.noise_params | best.params).reindex(summary.index)
    return pd.DataFrame(
        {
            "best fit": estimates.map("{:.4g}".format).replace("nan", "–"),
            "posterior median": summary["50%"].map("{:.4g}".format),
            "90% interval": summary["5%"].map("{:.4g} to ".format) + summary["95%"].map("{:.4g}".format),
            "effective draws": summary["ess_bulk"].map("{:,.0f}".format),
            "R-hat": summary["r_hat"].map("{:.3f}".format),
        }
    )
