"""How well the data settle a fit, and what to warn of."""

from collections.abc import Sequence

import numpy as np

from epimesa.calibration.feedback import correlated_pairs
from epimesa.calibration.inference.search import Peak, Search
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats

# Beside the best-known direction, one with less information than this has none but the solver's errors.
_NO_INFORMATION = 1e-10
_AT_A_BOUND = 1e-4
_AS_GOOD = 2.0  # in log-likelihood: inside a 95 % interval
_FAR_APART = 6.0  # standard errors


def spare_observations(study: Study) -> float:
    """The degrees of freedom behind an estimated Gaussian error; infinite if there is no such thing."""
    pairs = zip(study.series, study.width_slots, strict=True)
    if all(slot in study.width_axes and not each.noise._is_for_counts for each, slot in pairs):
        return len(study.observations.values) - len(study.curve_axes)
    return np.inf


def covariance_at(search: Search, peak: Peak, start: Floats) -> Floats:
    """The inverse of the information. What the data cannot settle has an infinite variance."""
    information = search.information(peak, np.maximum(search.sizes(peak.point), search.sizes(start)))
    is_felt = np.diag(information) > 0
    scales = np.sqrt(np.where(is_felt, np.diag(information), 1))
    amounts, directions = np.linalg.eigh(information / np.outer(scales, scales))
    covariance = (directions / np.maximum(amounts, _NO_INFORMATION)) @ directions.T / np.outer(scales, scales)
    # Maximum likelihood divides the sum of squares by n, which is too hopeful.
    covariance *= 1 + len(search.study.curve_axes) / spare_observations(search.study)
    is_lost = (np.abs(directions[:, amounts <= _NO_INFORMATION]) > 1e-3).any(axis=1)
    covariance[is_lost, is_lost] = np.inf
    return covariance


def correlation_of(covariance: Floats) -> Floats:
    errors = np.sqrt(np.diag(covariance))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.isfinite(np.outer(errors, errors)), covariance / np.outer(errors, errors), np.nan)


def doubts(search: Search, peaks: Sequence[Peak], covariance: Floats) -> list[str]:
    study, best = search.study, peaks[0]
    errors = np.sqrt(np.diag(covariance))
    found = (
        []
        if best.is_settled
        else ["The search had not settled when it stopped. Narrow the bounds, or fix something."]
    )
    found += _at_bounds(search, best.point)
    if lost := [study.names[k] for k in study.curve_axes if errors[k] == np.inf]:
        names = f"{', '.join(lost[:-1])} and {lost[-1]}" if len(lost) > 1 else lost[0]
        found.append(
            f"{names} cannot be identified: other values fit these data just as well. Fix one, or observe more."
        )
    found += correlated_pairs(study.names, correlation_of(covariance))
    for peak in peaks[1:]:
        apart = np.abs(peak.point - best.point) > np.maximum(_FAR_APART * errors, 1e-2 * np.abs(best.point))
        if peak.height > best.height - _AS_GOOD and apart.any():
            found.append(
                f"Quite other values fit about as well: {study.describe(peak.point)}. Bounds can rule them out."
            )
            break
    return found


def _at_bounds(search: Search, point: Floats) -> list[str]:
    study, found = search.study, []
    for axis, name in enumerate(study.names):
        low, high, value = search.low[axis], search.high[axis], point[axis]
        for bound in (low, high):
            near = _AT_A_BOUND * min(abs(bound) or 1e-6 * min(high - low, 1), high - low)
            is_own_floor = axis in study.width_axes and bound == low <= 1e-9
            if abs(value - bound) <= near < np.inf and not is_own_floor:
                found.append(
                    f"{name} is at its bound {bound:g}, so the standard errors do not hold. "
                    "Widen the bounds, or fix it there."
                )
    return found
