"""Following the ridge of a density, along which the data hardly tell one point from another.

The ridge is cut into parallel sections. In each, Newton's method finds the highest point and the Gaussian that
resembles the density there (Laplace's approximation). `straightening` turns the sections into coordinates.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.pacing import check_cancelled

# There is a ridge if the correlation matrix has an eigenvalue below this; for two unknowns, beyond ±0.9.
_THIN = 0.1
_DEPTH = 12.0  # the ridge ends where its log-mass has fallen this far
_MOST_TRIES = 400  # in each direction
_BESIDE = 5.0  # standard deviations from the ridge
_PROBE = 0.5  # the step of the differences, in standard deviations
_FIRST_STEP, _SHORTEST_STEP = 0.1, 1e-4  # along the ridge, in standard deviations of the first guess
_FIRST_ROUNDS, _LATER_ROUNDS = 60, 8


@dataclass(frozen=True)
class Section:
    """At the distance `along`, the density resembles a Gaussian about `centre`, with this Cholesky `factor`."""

    along: float
    centre: Floats
    factor: Floats
    level: float

    @property
    def log_mass(self) -> float:
        return self.level + float(np.log(np.diag(self.factor)).sum())


@dataclass(frozen=True)
class Ridge:
    """A point is `origin` + `axes` × (along, *across)."""

    origin: Floats
    axes: Floats
    sections: list[Section]

    def holds(self, point: Floats) -> bool:
        """Whether a point lies on the ridge."""
        along, *across = np.linalg.solve(self.axes, point - self.origin)
        distances = [each.along for each in self.sections]
        centre = [
            np.interp(along, distances, each) for each in np.transpose([s.centre for s in self.sections])
        ]
        nearest = min(self.sections, key=lambda each: abs(each.along - along))
        return bool(np.linalg.norm(np.linalg.solve(nearest.factor, np.subtract(across, centre))) < _BESIDE)


def find_ridge(log_density: Callable[[Floats], float], peak: Floats, covariance: Floats) -> Ridge | None:
    """The ridge through a peak whose covariance is roughly known, or None if there is none to follow."""
    scales = np.sqrt(np.diag(covariance))
    amounts, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    if amounts[0] > _THIN:
        return None
    axes = (scales[:, None] * directions * np.sqrt(np.maximum(amounts, 1e-14)))[:, ::-1]

    def section(along: float, guess: Floats, factor: Floats, rounds: int) -> Section | None:
        check_cancelled()
        base, across = peak + along * axes[:, 0], axes[:, 1:]
        found = _laplace(lambda point: log_density(base + across @ point), guess, factor, rounds)
        return found and Section(along, *found)

    first = section(0.0, np.zeros(len(peak) - 1), np.eye(len(peak) - 1), _FIRST_ROUNDS)
    if first is None:
        return None
    backward, forward = (_follow(section, first, side * _FIRST_STEP) for side in (-1, 1))
    sections = [*backward[:0:-1], *forward]
    top = max(each.log_mass for each in sections)
    high = [k for k, each in enumerate(sections) if each.log_mass > top - _DEPTH]
    sections = sections[max(high[0] - 1, 0) : high[-1] + 2]
    return Ridge(peak, axes, sections) if len(sections) > 2 else None


def _follow(section: Callable[..., Section | None], first: Section, step: float) -> list[Section]:
    """Sections in one direction, so close together that straight lines between them stay on the ridge."""
    found, slope, top = [first], np.zeros(len(first.centre)), first.log_mass
    for _ in range(_MOST_TRIES):
        last = found[-1]
        if last.log_mass < top - _DEPTH or abs(step) < _SHORTEST_STEP:
            break
        guess = last.centre + step * slope
        new = section(last.along + step, guess, last.factor, _LATER_ROUNDS)
        surprise = math.inf if new is None else _surprise(last, guess, new, top)
        if new is None or (surprise > 1 and abs(step) > 2 * _SHORTEST_STEP):
            step /= 2
            continue
        found.append(new)
        slope, top = (new.centre - last.centre) / step, max(top, new.log_mass)
        step *= 1.6 if surprise < 0.4 else 1
    return found


def _surprise(last: Section, guess: Floats, new: Section, top: float) -> float:
    """How far a section is from what the last one promised, where 1 is the most that is allowed."""
    miss = np.linalg.norm(np.linalg.solve(new.factor, new.centre - guess))
    reshaping = np.linalg.norm(np.linalg.solve(new.factor, last.factor) - np.eye(len(guess)), 2)
    fall = abs(new.log_mass - last.log_mass) / (1 + (top - last.log_mass) / 4)
    return float(max(miss / 2, reshaping, fall))


def _laplace(
    log_density: Callable[[Floats], float], point: Floats, factor: Floats, rounds: int
) -> tuple[Floats, Floats, float] | None:
    """The highest point nearby, the Cholesky factor of the covariance there, and the level."""
    level = log_density(point)
    for _ in range(rounds if level > -math.inf else 0):
        slope, bend = _differences(log_density, point, level, factor * _PROBE)
        if not np.isfinite(bend).all():
            factor = factor / 3
            continue
        amounts, directions = np.linalg.eigh(bend / _PROBE**2)
        amounts = np.clip(np.abs(amounts), 0.25, 1e4)
        step = directions.T @ slope / _PROBE / np.sqrt(amounts)
        widths = factor @ directions / np.sqrt(amounts)
        triangle = np.linalg.qr(widths.T).R
        factor, gain = triangle.T * np.sign(np.diag(triangle)), 0.0
        for share in 0.5 ** np.arange(6):
            if (higher := log_density(point + share * widths @ step)) > level:
                point, level, gain = point + share * widths @ step, higher, higher - level
                break
        if gain < 0.05 and 0.5 < amounts.min() <= amounts.max() < 2:
            return point, factor, level
    return None


def _differences(
    log_density: Callable[[Floats], float], point: Floats, level: float, steps: Floats
) -> tuple[Floats, Floats]:
    """The first derivatives and the negated second ones, in units of the columns of `steps`."""
    up, down = (np.array([log_density(point + side * step) for step in steps.T]) for side in (1, -1))
    with np.errstate(invalid="ignore"):
        bend = np.diag(2 * level - up - down)
        for i, j in itertools.combinations(range(len(point)), 2):
            both = steps[:, i] + steps[:, j]
            total = 2 * level - log_density(point + both) - log_density(point - both)
            bend[i, j] = bend[j, i] = (total - bend[i, i] - bend[j, j]) / 2
        return (up - down) / 2, bend
