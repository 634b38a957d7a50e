"""When an infection dies out."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from epimesa.plotting import style
from epimesa.plotting.outcomes import draw_probability
from epimesa.results.record import Record
from epimesa.support.errors import EpimesaError, UnsupportedError, finite, non_negative, positive, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Eradication:
    """When each run of an ensemble first reported nobody infected. `times` is infinite for a run that never did."""

    def __init__(self, record: Record, starts: np.ndarray, confidence: float) -> None:
        if not record.infected_states:
            raise UnsupportedError("This model has no infected states, so there is nothing to eradicate.")
        self.confidence = checked_confidence(confidence)
        infected = record.totals[:, [record.states.index(state) for state in record.infected_states]]
        first = np.minimum.reduceat(np.where(infected.any(axis=1), np.inf, record.times), starts[:-1])
        self.times = pd.Series(first, name="eradication_time").rename_axis("run")
        self._report_times = np.unique(record.times)
        ends = record.times[starts[1:] - 1]
        self._known_until = ends[np.isinf(first)].min(initial=np.inf)
        if self._known_until < ends.max():
            raise UnsupportedError(
                f"A run was stopped at t = {self._known_until:g} with people still infected, so its fate is "
                "unknown. Run the ensemble without that stop condition."
            )

    @functools.cached_property
    def curve(self) -> pd.DataFrame:
        """By time, the `probability` of eradication so far, between `low` and `high` (Clopper–Pearson)."""
        return self._estimates(self._report_times)

    def by(self, time: float) -> pd.Series:
        """The curve's row for any time that the runs cover."""
        if non_negative(time, "The time") > self._known_until:
            raise EpimesaError(f"The runs end at t = {self._known_until:g}; run them to {time:g} first.")
        return self._estimates(np.array([float(time)])).iloc[0]

    def plot(self, *, ax: "Axes | None" = None, label: str | None = None, title: str | None = None) -> "Axes":
        """Draw the curve in its confidence band. Curves that share `ax` get different colours."""
        ax = style.axes(ax)
        draw_probability(ax, self.curve, label)
        style.legend(ax)
        return style.finish(ax, "time", "runs eradicated", title)

    def _estimates(self, times: np.ndarray) -> pd.DataFrame:
        runs, tail = len(self.times), (1 - self.confidence) / 2
        ended = np.searchsorted(np.sort(self.times), times, side="right")
        low = np.where(ended > 0, betaincinv(ended, runs - ended + 1, tail), 0)
        high = np.where(ended < runs, betaincinv(ended + 1, runs - ended, 1 - tail), 1)
        return pd.DataFrame(
            {"probability": ended / runs, "low": low, "high": high}, pd.Index(times, name="time")
        )

    def __repr__(self) -> str:
        last = self.by(self._report_times[-1])
        return (
            f"<Eradication by t = {last.name:g} in {last.probability:.1%} of {len(self.times):,} runs "
            f"({100 * self.confidence:g}% interval {last.low:.1%} to {last.high:.1%})>"
        )


def checked_confidence(confidence: float) -> float:
    if not 0 < finite(confidence, "confidence") < 1:
        raise EpimesaError(f"confidence is {confidence}; give a number between 0 and 1, such as 0.95.")
    return float(confidence)


def one_step_eradication(
    *, susceptible: int, infected: int, size: int, beta: float, gamma: float, mu: float, dt: float
) -> float:
    """The chance that an SIR infection ends within one step, after Nepomuceno et al. (2016), eqs. 20–22.

    Each infected person must die (at rate `mu`), or else recover (`gamma`) without infecting anybody (`beta`,
    frequency mixing) in a population of `size`. It is approximate: the dying never transmit, and the chance
    of transmitting is linear in `dt`.
    """
    susceptible, infected = whole(susceptible, "susceptible"), whole(infected, "infected")
    size, dt = whole(size, "size", max(1, susceptible + infected)), positive(dt, "The step dt")
    if non_negative(beta, "beta") * dt > 1:
        raise EpimesaError(
            f"beta × dt is {beta * dt:g}, but it is a probability; use a dt of at most {1 / beta:g}."
        )
    dies = -math.expm1(-non_negative(mu, "mu") * dt)
    recovers = -math.expm1(-non_negative(gamma, "gamma") * dt)
    infects_nobody = 1 - beta * dt * susceptible / size
    return float((dies + (1 - dies) * recovers * infects_nobody) ** infected)
