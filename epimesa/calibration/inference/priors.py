"""SciPy laws as priors. Chains walk on an unbounded scale: a logit between two bounds, a logarithm above one."""

import functools
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epimesa.calibration.inference.density import Family, PriorTable, log_priors
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.support.errors import EpimesaError

# By SciPy's name: the family, and its two numbers, from the law's shapes.
_COMPILED: dict[str, Callable[..., tuple[Family, float, float]]] = {
    "uniform": lambda: (Family.BETA, 0, 0),
    "beta": lambda a, b: (Family.BETA, a - 1, b - 1),
    "loguniform": lambda a, b: (Family.BETA, -1, 0),
    "reciprocal": lambda a, b: (Family.BETA, -1, 0),
    "norm": lambda: (Family.NORMAL, 0, 0),
    "halfnorm": lambda: (Family.NORMAL, 0, 0),
    "truncnorm": lambda a, b: (Family.NORMAL, 0, 0),
    "lognorm": lambda s: (Family.LOG_NORMAL, s, 0),
    "expon": lambda: (Family.GAMMA, 0, 1),
    "gamma": lambda a: (Family.GAMMA, a - 1, 1),
    "invgamma": lambda a: (Family.GAMMA, -a - 1, -1),
    "weibull_min": lambda c: (Family.GAMMA, c - 1, c),
    "t": lambda df: (Family.STUDENT, df, 0),
    "cauchy": lambda: (Family.STUDENT, 1, 0),
    "halfcauchy": lambda: (Family.STUDENT, 1, 0),
}
_ONE_SD = (0.1587, 0.5, 0.8413)
_SD_OF_A_LOGIT = 1.67


@dataclass(frozen=True)
class Prior:
    """A law on (low, high). One that cannot be compiled is flat here, and has a `log_density` to add."""

    low: float
    high: float
    quantile: Callable[[Any], Any] | None  # None for an improper law
    family: Family = Family.BETA
    first: float = 0.0
    second: float = 0.0
    location: float = 0.0
    scale: float = 1.0
    log_density: Callable[[float], Any] | None = None


def checked_bounds(name: str, bounds: Any) -> tuple[float, float]:
    """A pair as numbers. None stands for no bound."""
    pair = list(bounds) if isinstance(bounds, tuple | list | np.ndarray) else []
    if len(pair) != 2 or not all(
        each is None or (isinstance(each, numbers.Real) and each == each) for each in pair
    ):
        raise EpimesaError(f"The bounds of {name} are {bounds!r}; give two numbers, as in (0, 5).")
    low, high = (
        -math.inf if pair[0] is None else float(pair[0]),
        math.inf if pair[1] is None else float(pair[1]),
    )
    if low > high:
        raise EpimesaError(f"The bounds of {name} are the wrong way round; write ({high:g}, {low:g}).")
    if low == high:
        raise EpimesaError(
            f"Both bounds of {name} are {low:g}. To keep it fixed, set it in the model and leave it out."
        )
    return low, high


def prior_of(name: str, law: Any) -> Prior:
    if isinstance(law, Prior):
        return law
    if isinstance(law, tuple | list):
        low, high = checked_bounds(name, law)
        if not math.isfinite(high - low):
            raise EpimesaError(
                f"The flat prior of {name} is {law!r}; give finite bounds, or a scipy.stats law."
            )
        return Prior(low, high, lambda share: low + (high - low) * np.asarray(share))
    quantile = getattr(law, "ppf", None) or getattr(law, "icdf", None)
    is_frozen = not (callable(law) and getattr(law, "shapes", None)) and not isinstance(law, type)
    if not (quantile and is_frozen and hasattr(law, "logpdf") and hasattr(law, "support")) or _is_discrete(
        law
    ):
        raise EpimesaError(
            f"The prior of {name} is {_shown(law)}; give a continuous law such as scipy.stats.uniform(0, 5), "
            "or two bounds for a flat one."
        )
    low, high = law.support()
    if np.ndim(low) or not low < high:
        raise EpimesaError(
            f"The prior of {name}, {_shown(law)}, is not one proper law; check its arguments. "
            "SciPy's uniform takes the lower end and the width."
        )
    if compiled := _compiled_form(law):
        return Prior(float(low), float(high), quantile, *compiled)
    return Prior(float(low), float(high), quantile, log_density=law.logpdf)


def _is_discrete(law: Any) -> bool:
    from scipy import stats

    kinds = [kind.__name__ for kind in type(law).__mro__]
    return isinstance(getattr(law, "dist", None), stats.rv_discrete) or "DiscreteDistribution" in kinds


def _shown(law: Any) -> str:
    if not hasattr(law, "dist"):
        return repr(law)
    return f"{law.dist.name}({', '.join([*map(str, law.args), *(f'{k}={v}' for k, v in law.kwds.items())])})"


def _compiled_form(law: Any) -> tuple[Family, float, float, float, float] | None:
    from scipy import stats

    kind = getattr(law, "dist", None)
    if kind is None or kind.name not in _COMPILED or type(kind) is not type(getattr(stats, kind.name)):
        return None
    shapes = (kind.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1, **dict(zip([*shapes, "loc", "scale"], law.args, strict=False)), **law.kwds}
    family, first, second = _COMPILED[kind.name](*(given[shape] for shape in shapes))
    return (family, first, second, given["loc"], given["scale"]) if math.isfinite(first) else None


def _default_prior(study: Study, axis: int) -> Prior:
    """For a noise that was given no argument."""
    noise = study.series[study.width_slots.index(axis)].noise
    if noise._width is not None:
        raise EpimesaError(
            f"{noise!r} needs a prior for {noise._width}. Add one to priors, give a number, or leave the argument out."
        )
    if noise._is_for_counts:
        return Prior(0, math.inf, lambda share: -np.log1p(-np.asarray(share)), Family.GAMMA, 0, 1)
    study.check_enough_data()
    return Prior(0, math.inf, None, Family.BETA, -1, 0)


class Priors:
    """The priors of a study's unknowns, and the map between points and their unbounded *positions*."""

    def __init__(self, study: Study, laws: Mapping[str, Any]) -> None:
        self.each = [
            prior_of(name, laws[name]) if name in laws else _default_prior(study, axis)
            for axis, name in enumerate(study.names)
        ]
        self.low, self.high = np.array([(each.low, each.high) for each in self.each], float).T
        self._has_low, self._has_high = np.isfinite(self.low), np.isfinite(self.high)
        self._foreign = [(k, each.log_density) for k, each in enumerate(self.each) if each.log_density]
        below, self._centre, above = self.positions(
            self.quantiles(np.tile(np.array(_ONE_SD)[:, None], len(self.each)))
        )
        self.precision = np.array(
            [
                4 / (top - bottom) ** 2 if each.quantile else 0
                for each, bottom, top in zip(self.each, below, above, strict=True)
            ]
        )

    @property
    def is_compiled(self) -> bool:
        return not self._foreign

    def table(self) -> PriorTable:
        fields = ("low", "high", "family", "first", "second", "location", "scale")
        return PriorTable(
            count=len(self.each), **{name: [getattr(each, name) for each in self.each] for name in fields}
        )

    @functools.cached_property
    def _table(self) -> PriorTable:
        return self.table()

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """The points at rows of positions, and the log-density of each position, up to a constant."""
        points, levels = np.array(positions, float, order="C"), np.zeros(len(positions))
        log_priors(self._table, len(points), points, levels)
        if self._foreign:
            levels += [self.foreign_log_density(each) for each in points]
        return points, np.where(levels < math.inf, levels, -math.inf)

    def foreign_log_density(self, point: Floats) -> float:
        """The part that `table` leaves out."""
        total = sum(float(log_density(point[k])) for k, log_density in self._foreign)
        return total if total < math.inf else -math.inf

    def quantiles(self, shares: Floats) -> Floats:
        """Points from rows of probabilities. An improper law always gives 1."""
        pairs = zip(self.each, shares.T, strict=True)
        return np.column_stack(
            [each.quantile(own) if each.quantile else np.ones(len(own)) for each, own in pairs]
        )

    def pull(self, point: Floats) -> Floats:
        """The residuals of laws that resemble the priors, which is near enough to start the chains.

        They are Gaussian in the middle, and have the long tails of a flat prior's logit.
        """
        z = (self.positions(point) - self._centre) * np.sqrt(self.precision)
        return z * np.sqrt(2 / (1 + np.hypot(1, z / _SD_OF_A_LOGIT)))

    def _gaps(self, points: Floats) -> tuple[Floats, Floats]:
        """The distances to the bounds; 1 where there is no bound."""
        above, below = (
            np.where(self._has_low, points - self.low, 1),
            np.where(self._has_high, self.high - points, 1),
        )
        return np.maximum(above, 1e-300), np.maximum(below, 1e-300)

    def positions(self, points: Floats) -> Floats:
        above, below = self._gaps(points)
        return np.where(self._has_low | self._has_high, np.log(above) - np.log(below), points)

    def stretch(self, point: Floats) -> Floats:
        """How fast each value changes with its position."""
        above, below = self._gaps(point)
        return above * below / np.where(self._has_low & self._has_high, self.high - self.low, 1)
