"""The work behind the calibration page."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from epimesa.app.figures import png_of
from epimesa.app.pages.study import Findings
from epimesa.app.steering.setup import Setup
from epimesa.app.work import Job
from epimesa.calibration.inference.bayes import sample_posterior
from epimesa.calibration.inference.fitting import fit
from epimesa.calibration.inference.noise import Gaussian, NegativeBinomial, Noise, Poisson
from epimesa.calibration.reproduction import r0
from epimesa.errors import EpimesaError
from epimesa.results.observables import Observable

NOISES = {"Gaussian": Gaussian, "Poisson": Poisson, "negative binomial": NegativeBinomial}
_PREDICTIONS = 200


@dataclass(frozen=True, eq=False)
class Question:
    data: pd.DataFrame  # one column
    observable: Observable
    bounds: dict[str, tuple[float, float]]
    noise: Noise
    draws: int


def calibrate(setup: Setup, question: Question, job: Job) -> Findings:
    job.stage = "Fitting"
    model, data = setup.smoothed()[1], question.data
    shared: dict[str, Any] = {"observe": {data.columns[0]: question.observable}, "noise": question.noise}
    best = fit(model, data, free=question.bounds, rng=setup.seed, **shared)
    job.stage = "Sampling"
    posterior = sample_posterior(
        model, data, priors=question.bounds, draws=question.draws, rng=setup.seed, **shared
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
        warnings=list(dict.fromkeys([*best.warnings, *posterior.warnings])),
        data={"draws": lambda: posterior.draws},
    )


def _reproduction(best: Any) -> list[str]:
    try:
        return [f"R₀ = {r0(best.model):.3g}"]
    except EpimesaError:
        return []
