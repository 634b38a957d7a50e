"""Where chains on a user's own density start, and with what proposal."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.support.errors import EpimesaError, whole
from epimesa.support.memory import check_fits

_MOST_DOUBLINGS = 60


def _numbers(given: Any) -> Floats:
    """As an array, which is NaN if they are no numbers."""
    try:
        return np.array(given, np.float64, ndmin=1)
    except (TypeError, ValueError):
        return np.array([np.nan])


def checked_starts(start: Any, chains: int) -> tuple[list[str], list[Floats]]:
    """The names of the axes, and each chain's first point."""
    chains = whole(chains, "chains", 1)
    check_fits(1e3 * chains, "The chains", "Ask for fewer.")
    points = _numbers(list(start.values())).T if isinstance(start, Mapping) else _numbers(start)
    if not points.size or not np.isfinite(points).all() or points.shape[:-1] not in ((), (chains,)):
        raise EpimesaError(
            f"start is {start!r}; give a point of finite numbers, or one for each of {chains} chains."
        )
    size = points.shape[-1]
    names = list(map(str, start)) if isinstance(start, Mapping) else [f"x{k}" for k in range(size)]
    return names, list(np.broadcast_to(points, (chains, size)).copy())


def checked_proposal(proposal: Any, size: int) -> Floats:
    """The covariance matrix that a user's proposal stands for."""
    given = _numbers(proposal)
    if given.shape in ((1,), (size,)) and (given > 0).all():
        given = np.eye(size) * given**2
    is_symmetric = given.shape == (size, size) and np.isfinite(given).all() and np.allclose(given, given.T)
    if not is_symmetric or np.linalg.eigvalsh(given)[0] <= 0:
        raise EpimesaError(
            f"proposal is {proposal!r}; give a positive standard deviation, one for each axis, "
            f"or a positive definite {size} × {size} covariance matrix."
        )
    return given


def axis_scales(log_density: Callable[[Floats], float], point: Floats) -> Floats:
    """Along each axis, about the standard deviation of a Gaussian that bends as the density does here."""
    level = log_density(point)

    def is_short(step: Floats) -> bool:
        falls = [level - log_density(point + side * step) for side in (1, -1)]
        # Beside an edge of the density, only the inner side tells its width.
        return (2 * min(falls) if max(falls) == np.inf else sum(falls)) < 1

    scales = np.where(point == 0, 1.0, np.abs(point))
    for k, axis in enumerate(np.eye(len(point))):
        grows = is_short(scales[k] * axis)
        for _ in range(_MOST_DOUBLINGS):
            scales[k] *= 2 if grows else 0.5
            if is_short(scales[k] * axis) != grows:
                break
    return scales
