"""Influenza in San Francisco, autumn 1918, after Karong'oi (2018)."""

import functools
from types import MappingProxyType
from typing import Any

import pandas as pd

import epimesa as em
from epimesa.data.tables import Source
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import peak, peak_time
from epimesa.support.errors import one_of, positive, whole
from epimesa.support.seeds import RngLike

LAWS = ("exponential", "gamma", "weibull", "log-normal", "normal", "fixed")
READINGS = ("prevalence", "onsets")
NOTIFIED = "cases"

# The mean and the standard deviation of each stage.
_LATENT = (lambda sigma: 1 / sigma, lambda sigma, cv: cv / sigma)
_INFECTIOUS = (lambda gamma: 1 / gamma, lambda gamma, cv: cv / gamma)


class SanFrancisco(Scenario):
    """SEIR with a choice of `law` for the latent and infectious stages (Karong'oi 2018).

    The stages last 1/`sigma` and 1/`gamma` on average. The gamma and Weibull laws also have the parameter
    `shape`, and the normal and log-normal laws `cv`, their standard deviation over their mean. The default
    rates are the thesis's fit of the exponential law.

    `data` is a file of daily notifications, such as that of Chowell, Nishiura and Bettencourt (2007). The
    thesis reads them as prevalence, and takes the population to be their total. With `data_as="onsets"`,
    day d's count is instead the entries into I between t = d and d + 1, which needs a fit of its own.
    """

    title = "Influenza in San Francisco, 1918"
    look_for = (
        "The autumn wave, with a latent and an infectious stage. "
        "You choose the law from which the lengths of those stages are drawn."
    )
    controls = MappingProxyType(
        {
            "law": Control("Law of the stages", choices=LAWS),
            "beta": Control("Infection rate, a day", 0, 4, 0.01),
            "sigma": Control("1 / latent days", 0.1, 2, 0.01),
            "gamma": Control("1 / infectious days", 0.05, 2, 0.01),
            "shape": Control("Shape (gamma, Weibull)", 0.5, 10, 0.1),
            "cv": Control("Spread over mean (normal, log-normal)", 0.05, 1.5, 0.01),
            "infected": Control("Infected at the start", 1, 100, 1),
            "data": Control("File of daily notifications"),
            "data_as": Control("Read them as", choices=READINGS),
        }
    )
    time_unit = "days"
    until = 63.0
    free = MappingProxyType({"beta": (0.0, 5.0), "sigma": (0.1, 4.0), "gamma": (0.02, 4.0)})
    ranked_by = "law"
    why_no_data = (
        "The notifications of 1918 do not come with epimesa. "
        "To see them, choose a “File of daily notifications”, such as that of Chowell and others (2007)."
    )
    experiments = (
        Experiment(
            "Give everybody the same stage lengths",
            "The mean lengths stay, and so does the final size, but the peak is earlier and higher.",
            {"law": "fixed", "infected": 50},
            baseline={"infected": 50},
            check=lambda run, usual: (
                0.95 < run.final_size / usual.final_size < 1.05
                and peak_time(run) < peak_time(usual)
                and peak(run) > 1.1 * peak(usual)
            ),
        ),
    )

    def __init__(
        self,
        *,
        law: str = "exponential",
        beta: float = 1.4979,
        sigma: float = 0.5978,
        gamma: float = 0.7703,
        shape: float = 2.0,
        cv: float = 1 / 3,
        infected: int = 4,
        size: int = 28_310,
        data: Source | None = None,
        data_as: str = "prevalence",
        report_every: float = 1.0,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
    ) -> None:
        law, size = one_of(law, LAWS, "law"), whole(size, "size", max(1, whole(infected, "infected")))
        spread = {"shape": shape} if law in ("gamma", "weibull") else {"cv": cv} if "normal" in law else {}
        stages = {
            name: positive(each, name) for name, each in {"sigma": sigma, "gamma": gamma, **spread}.items()
        }
        super().__init__(
            em.Disease(
                em.Infection("S", "E", by="I", rate="beta"),
                _stage("E", "I", law, "sigma"),
                _stage("I", "R", law, "gamma"),
                params={"beta": beta, **stages},
            ),
            initial={"S": size - infected, "I": infected},
            scheduler=scheduler,
            report_every=report_every,
            rng=rng,
        )
        self._source, self._as_onsets = data, one_of(data_as, READINGS, "reading of the data") == "onsets"
        self.observe = {NOTIFIED: em.Incidence("I") if self._as_onsets else em.Prevalence("I")}

    @functools.cached_property
    def data(self) -> pd.DataFrame | None:  # type: ignore[override]
        """The notifications, if a file was given. It is read when first needed, and so not by each replicate."""
        if self._source is None:
            return None
        table = em.read_cases(self._source)
        if len(table.columns) > 1 and NOTIFIED not in table:
            raise em.EpimesaError(
                f"The data have the columns {', '.join(table.columns)}; name the notifications {NOTIFIED!r}."
            )
        cases = table[NOTIFIED] if NOTIFIED in table else table.iloc[:, 0]
        return cases.set_axis(cases.index + int(self._as_onsets)).to_frame(NOTIFIED)

    @classmethod
    def fit_laws(cls, data: Source, **settings: Any) -> dict[str, em.Fit]:
        """The three rates fitted under each law, for `rank_fits`. `settings` are the constructor's."""
        table = em.read_cases(data)
        return {law: em.fit(cls(law=law, data=table, **settings)) for law in LAWS}


def _stage(source: str, target: str, law: str, rate: str) -> em.Transition:
    if law == "exponential":
        return em.Transition(source, target, rate=rate)
    mean, sd = _LATENT if source == "E" else _INFECTIOUS
    lengths = {
        "gamma": em.Gamma(mean, "shape"),
        "weibull": em.Weibull(mean, "shape"),
        "log-normal": em.LogNormal(mean, sd),
        "normal": em.Normal(mean, sd),
        "fixed": em.Fixed(mean),
    }
    return em.Transition(source, target, after=lengths[law])
