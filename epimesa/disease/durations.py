"""Laws for how long a stage, or a life, lasts."""

import enum
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from epimesa.disease.formula import Formula, FormulaLike
from epimesa.support.errors import EpimesaError, positive

# A SciPy law with less mass than this below zero is accepted; a negative draw is still refused.
_NEGLIGIBLE_MASS = 1e-9


class Law(enum.IntEnum):
    """How compiled code draws a duration."""

    EXPONENTIAL = 0
    GAMMA = 1
    WEIBULL = 2
    LOG_NORMAL = 3
    NORMAL = 4
    FIXED = 5
    SCIPY = 6


class Duration:
    """A law of durations. Its arguments are numbers, parameter names, or functions of parameters and features."""

    _law: ClassVar[Law]

    def __init__(self, **arguments: FormulaLike) -> None:
        name = type(self).__name__
        self.arguments = {
            key: Formula(value, f"The {key} of the {name} duration") for key, value in arguments.items()
        }
        for key, formula in self.arguments.items():
            if isinstance(formula.written, float):
                self._checked(key, formula.written)

    def _values(self, params: Mapping[str, Any]) -> list[float]:
        """The arguments as numbers."""
        return [self._checked(key, formula(params)) for key, formula in self.arguments.items()]

    def distribution(self, params: Mapping[str, Any] | None = None) -> Any:
        """The law as a frozen SciPy distribution."""
        from scipy import stats

        return self._frozen(stats, *self._values(params or {}))

    def _frozen(self, stats: Any, *values: float) -> Any:
        raise NotImplementedError

    def _checked(self, key: str, value: float) -> float:
        return value if self._law is Law.FIXED else positive(value, self.arguments[key].what)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({', '.join(f'{key}={each!r}' for key, each in self.arguments.items())})"
        )


class Exponential(Duration):
    """The memoryless law: the same epidemic as a rate of 1/mean, but each person's length is drawn."""

    _law = Law.EXPONENTIAL

    def __init__(self, mean: FormulaLike) -> None:
        super().__init__(mean=mean)

    def _frozen(self, stats: Any, *values: float) -> Any:
        (mean,) = values
        return stats.expon(scale=mean)


class Gamma(Duration):
    """A gamma law; its standard deviation is mean/√shape."""

    _law = Law.GAMMA

    def __init__(self, mean: FormulaLike, shape: FormulaLike) -> None:
        super().__init__(mean=mean, shape=shape)

    def _frozen(self, stats: Any, *values: float) -> Any:
        mean, shape = values
        return stats.gamma(shape, scale=mean / shape)


class Weibull(Duration):
    """A Weibull law; shape 1 is exponential, and larger shapes are narrower."""

    _law = Law.WEIBULL

    def __init__(self, mean: FormulaLike, shape: FormulaLike) -> None:
        super().__init__(mean=mean, shape=shape)

    def _frozen(self, stats: Any, *values: float) -> Any:
        mean, shape = values
        return stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape))


class LogNormal(Duration):
    """A log-normal law with this mean and standard deviation on the natural scale."""

    _law = Law.LOG_NORMAL

    def __init__(self, mean: FormulaLike, sd: FormulaLike) -> None:
        super().__init__(mean=mean, sd=sd)

    def _frozen(self, stats: Any, *values: float) -> Any:
        mean, sd = values
        variance = math.log1p((sd / mean) ** 2)
        return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


class Normal(Duration):
    """A normal law cut at zero. The mean and standard deviation are those before the cut."""

    _law = Law.NORMAL

    def __init__(self, mean: FormulaLike, sd: FormulaLike) -> None:
        super().__init__(mean=mean, sd=sd)

    def _frozen(self, stats: Any, *values: float) -> Any:
        mean, sd = values
        return stats.truncnorm(-mean / sd, math.inf, loc=mean, scale=sd)


class Fixed(Duration):
    """The same length every time."""

    _law = Law.FIXED

    def __init__(self, value: FormulaLike) -> None:
        super().__init__(value=value)

    def _frozen(self, stats: Any, *values: float) -> Any:
        return stats.rv_discrete(values=(values, [1.0]))()


class SciPyLaw(Duration):
    """A frozen `scipy.stats` distribution, as given to `after=` or `lifespan=`."""

    _law = Law.SCIPY

    def __init__(self, frozen: Any) -> None:
        super().__init__()
        self.frozen = frozen
        negative = frozen.cdf(np.nextafter(0, -1))
        if not negative <= _NEGLIGIBLE_MASS:
            raise EpimesaError(
                f"{self!r} gives a negative duration with probability {negative:.2g}. "
                "Give a law on the positive numbers, such as Normal(mean, sd), which is cut at zero."
            )

    def _frozen(self, stats: Any, *values: float) -> Any:
        return self.frozen

    def __repr__(self) -> str:
        arguments = [
            *map(str, self.frozen.args),
            *(f"{key}={each}" for key, each in self.frozen.kwds.items()),
        ]
        return f"scipy.stats.{self.frozen.dist.name}({', '.join(arguments)})"


def as_duration(given: Any, what: str) -> Duration:
    """The law that a user's argument stands for."""
    if isinstance(given, Duration):
        return given
    if hasattr(given, "rvs") and hasattr(given, "dist"):
        return SciPyLaw(given)
    raise EpimesaError(
        f"{what} is {given!r}; give a law such as Fixed(3), Gamma(mean=3, shape=2) or a frozen scipy.stats law."
    )
