"""What can be fitted, and the work behind the calibration page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epimesa.app.fields import NUMBER, SWITCH, TEXT, Field
from epimesa.app.figures import png_of
from epimesa.app.pages.study import Findings
from epimesa.app.steering.configuration import Configuration
from epimesa.app.work import Job
from epimesa.calibration.inference.bayes import sample_posterior
from epimesa.calibration.inference.fitting import fit
from epimesa.calibration.inference.noise import Gaussian, NegativeBinomial, Noise, Poisson
from epimesa.equations.reproduction import r0
from epimesa.results.observables import Observable
from epimesa.support.errors import EpimesaError

NOISES = {"Gaussian": Gaussian, "Poisson": Poisson, "negative binomial": NegativeBinomial}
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


def calibrate(config: Configuration, question: Question, job: Job) -> Findings:
    job.stage = "Fitting"
    model, data = config.smoothed()[1], question.data
    shared: dict[str, Any] = {"observe": {data.columns[0]: question.observable}, "noise": question.noise}
    best = fit(model, data, free=question.bounds, rng=config.seed, **shared)
    job.stage = "Sampling"
    posterior = sample_posterior(
        model, data, priors=question.bounds, draws=question.draws, rng=config.seed, **shared
    )
    job.stage = "Drawing"
    states = posterior.predict(draws=_PREDICTIONS)

    def draw_fit(ax: Any) -> None:
        posterior.plot(ax).set_title("The fit", loc="left")

    figures = {"fit": png_of(draw_fit), "states": png_of(lambda ax: states.plot(ax=ax, title="All states"))}
    summary = posterior.summary()
    table = pd.DataFrame(
        {
            "best fit": pd.Series(best.params)
            .reindex(summary.index)
            .map("{:.4g}".format)
            .replace("nan", "–"),
            "posterior median": summary["50%"].map("{:.4g}".format),
            "90% interval": summary["5%"].map("{:.4g} to ".format) + summary["95%"].map("{:.4g}".format),
            "effective draws": summary["ess_bulk"].map("{:,.0f}".format),
            "R-hat": summary["r_hat"].map("{:.3f}".format),
        }
    )
    estimates = [f"{name} = {best.params[name]:.4g}" for name in question.bounds]
    return Findings(
        f"Best fit: {', '.join([*estimates, *_reproduction(best)])}",
        figures,
        table,
        # Where the fit and the posterior have the same doubt, it is said once.
        warnings=list(
            {text.partition(":")[0]: text for text in [*best.warnings, *posterior.warnings]}.values()
        ),
        data={"draws": lambda: posterior.draws},
    )


def _reproduction(best: Any) -> list[str]:
    try:
        return [f"R₀ = {r0(best.model):.3g}"]
    except EpimesaError:
        return []
