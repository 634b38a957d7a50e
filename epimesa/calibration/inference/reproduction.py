"""R₀ and R(t) at a study's points, and their intervals."""

import dataclasses
from collections.abc import Callable

import numpy as np
import pandas as pd

from epimesa.calibration.inference.curves import MeanField, model_at
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.engine.pacing import check_cancelled
from epimesa.equations.problem import how_people_differ, refuse_changed_contacts
from epimesa.equations.reproduction.effective import rt_along
from epimesa.equations.reproduction.next_generation import r0, r0_of_problem
from epimesa.results.record import Record
from epimesa.support.errors import UnsupportedError

COLUMNS = ["estimate", "low", "high"]

Quantity = Callable[[Floats], Floats]

_STEP = 1e-2  # of a standard error


def r0_at(study: Study, point: Floats, t: float | None = None) -> float:
    refuse_changed_contacts(study.model, "r0")
    if study.system.geography.by_contact or how_people_differ(study.model) or study.model._hooks:
        return r0(model_at(study, point, study.model.seed), t=t)
    return r0_of_problem(study.problem_at(point), t)


def rt_at(study: Study, times: Floats, run_at: Callable[[Floats], Record] | None = None) -> Quantity:
    """A function that gives R at these times for a point, along the mean field or else along its run."""
    try:
        curves = MeanField(study, times, rtol=1e-8)
    except UnsupportedError:
        raise UnsupportedError(
            "R(t) follows from the equations, and this model has none. Build it with log_transmissions=True, "
            "and count whom each case infects in result.transmissions."
        ) from None

    def at(point: Floats) -> Floats:
        check_cancelled()
        record, first = curves.record(point), study.problem_at(point)
        later = [(time, dataclasses.replace(first, **changes)) for time, changes in curves.equations.edits]
        return rt_along(run_at(point) if run_at else record, [(0.0, first), *later])

    return at


def from_draws(quantity: Quantity, points: Floats, shares: tuple[float, float]) -> pd.DataFrame:
    """The median and the quantiles, a row for each of the quantity's values."""
    distinct, where = np.unique(points, axis=0, return_inverse=True)
    values = np.array([quantity(each) for each in distinct])[where.ravel()]
    return pd.DataFrame(np.quantile(values, [0.5, *shares], axis=0, method="nearest").T, columns=COLUMNS)


def from_covariance(
    quantity: Quantity, point: Floats, covariance: Floats, bounds: tuple[Floats, Floats], reach: float
) -> pd.DataFrame:
    """The value at the point, and `reach` standard errors of its logarithm either way (the delta method)."""
    centre, errors = quantity(point), np.sqrt(np.diag(covariance))
    slopes = np.zeros((len(centre), len(point)))
    with np.errstate(all="ignore"):
        for axis, (value, error) in enumerate(zip(point, errors, strict=True)):
            step = min(_STEP * error, 1e-4 * (abs(value) or 1))
            low, high = point.copy(), point.copy()
            low[axis], high[axis] = max(value - step, bounds[0][axis]), min(value + step, bounds[1][axis])
            slopes[:, axis] = np.log(quantity(high) / quantity(low)) / (high[axis] - low[axis])
        slopes, is_lost = np.nan_to_num(slopes, posinf=0, neginf=0), np.isinf(errors)
        known = slopes[:, ~is_lost]
        variance = np.einsum("ti,ij,tj->t", known, covariance[np.ix_(~is_lost, ~is_lost)], known)
        variance[(np.abs(slopes * point)[:, is_lost] > 1e-6).any(axis=1)] = np.inf
        factor = np.exp(reach * np.sqrt(np.maximum(variance, 0)))
        return pd.DataFrame(np.transpose([centre, centre / factor, centre * factor]), columns=COLUMNS)
