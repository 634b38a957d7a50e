"""How observations scatter about what the model expects."""

import enum
import math
from typing import ClassVar

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.support.errors import positive


class Scatter(enum.IntEnum):
    """How compiled code tells the noises apart."""

    GAUSSIAN = 0
    POISSON = 1
    NEGATIVE_BINOMIAL = 2


class Noise:
    """A law for an observation, given its mean and at most one number of the law's own, its `width`.

    The width is a number, a parameter's name, or None to have it estimated under the name `_default_name`.
    """

    _kind: ClassVar[Scatter]
    _default_name: ClassVar[str] = ""
    _is_for_counts: ClassVar[bool] = True

    def __init__(self, width: float | str | None) -> None:
        what = f"The argument of {type(self).__name__}"
        self._width = width if width is None or isinstance(width, str) else positive(width, what)

    def _log_density(self, seen: Floats, mean: Floats, width: float) -> Floats:
        raise NotImplementedError

    def _deviance(self, seen: Floats, mean: Floats, width: float) -> Floats:
        """Twice the log-density that is lost because the mean is not what was seen."""
        raise NotImplementedError

    def _variance(self, mean: Floats, width: float) -> Floats:
        raise NotImplementedError

    def _draw(self, mean: Floats, width: float, rng: np.random.Generator) -> Floats:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'' if self._width is None else repr(self._width)})"


class Gaussian(Noise):
    """Errors with one standard deviation `sd`, which makes a fit least squares.

    `sd` is a number or a parameter's name. Left out, it is estimated as `noise_sd`, with the prior 1/sd.
    """

    _kind, _default_name, _is_for_counts = Scatter.GAUSSIAN, "noise_sd", False

    def __init__(self, sd: float | str | None = None) -> None:
        super().__init__(sd)

    def _log_density(self, seen: Floats, mean: Floats, width: float) -> Floats:
        return -self._deviance(seen, mean, width) / 2 - math.log(width * math.sqrt(math.tau))

    def _deviance(self, seen: Floats, mean: Floats, width: float) -> Floats:
        return ((seen - mean) / width) ** 2

    def _variance(self, mean: Floats, width: float) -> Floats:
        return np.full(mean.shape, width**2)

    def _draw(self, mean: Floats, width: float, rng: np.random.Generator) -> Floats:
        return rng.normal(mean, width)


class Poisson(Noise):
    """Counts whose variance is their mean."""

    _kind = Scatter.POISSON

    def __init__(self) -> None:
        super().__init__(1)

    def _log_density(self, seen: Floats, mean: Floats, width: float) -> Floats:
        from scipy.special import gammaln, xlogy

        return xlogy(seen, mean) - mean - gammaln(seen + 1)

    def _deviance(self, seen: Floats, mean: Floats, width: float) -> Floats:
        return 2 * (_times_log_ratio(seen, mean) - (seen - mean))

    def _variance(self, mean: Floats, width: float) -> Floats:
        return mean

    def _draw(self, mean: Floats, width: float, rng: np.random.Generator) -> Floats:
        return rng.poisson(mean).astype(float)

    def __repr__(self) -> str:
        return "Poisson()"


class NegativeBinomial(Noise):
    """Counts whose variance is m + `dispersion` × m², where m is their mean.

    `dispersion` is a number or a parameter's name. Left out, it is estimated as `dispersion`, with an
    exponential prior of mean 1.
    """

    _kind, _default_name = Scatter.NEGATIVE_BINOMIAL, "dispersion"

    def __init__(self, dispersion: float | str | None = None) -> None:
        super().__init__(dispersion)

    def _log_density(self, seen: Floats, mean: Floats, width: float) -> Floats:
        from scipy.special import betaln, xlogy

        size = 1 / width
        ways = -betaln(size, seen + 1) - np.log(size + seen)
        return ways + xlogy(seen, width * mean) - (seen + size) * np.log1p(width * mean)

    def _deviance(self, seen: Floats, mean: Floats, width: float) -> Floats:
        return 2 * (
            _times_log_ratio(seen, mean) - _times_log_ratio(seen + 1 / width, mean + 1 / width, seen - mean)
        )

    def _variance(self, mean: Floats, width: float) -> Floats:
        return mean + width * mean**2

    def _draw(self, mean: Floats, width: float, rng: np.random.Generator) -> Floats:
        return rng.poisson(mean * rng.gamma(1 / width, width, mean.shape)).astype(float)


def _times_log_ratio(top: Floats, bottom: Floats, excess: Floats | None = None) -> Floats:
    """top × log(top / bottom), which keeps its digits where the two are close."""
    from scipy.special import xlog1py

    ratio = (top - bottom if excess is None else excess) / bottom
    return xlog1py(top, np.maximum(ratio, np.nextafter(-1, 0)))
