"""What to doubt in an approximate posterior."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from epimesa.calibration.approximate.generations import Generations, Nearest, effective_size
from epimesa.compiled.struct import Floats

_NEIGHBOURS = 5
_FEWEST_FRESH, _FURTHER = 20, 1.1
# Smaller changes than these do not matter: of the mean in standard deviations, and of the spread's logarithm.
_SHIFT, _NARROWING = 0.25, 0.15
_STANDARD_ERRORS = 4


def misfit(generations: Generations, fresh: Floats, observed: pd.Series) -> list[str]:
    """The data should lie among the runs as closely as fresh runs from the posterior do (Lemaire et al. 2016)."""
    runs = generations.summaries / generations.scale

    def neighbours(summaries: Floats) -> tuple[float, Floats]:
        distances = cdist([summaries / generations.scale], runs)[0]
        nearest = np.argpartition(distances, _NEIGHBOURS)[:_NEIGHBOURS]
        return distances[nearest].mean(), generations.summaries[nearest].mean(axis=0)

    distance, closest = neighbours(generations.observed)
    if len(fresh) < _FEWEST_FRESH or distance <= _FURTHER * max(neighbours(each)[0] for each in fresh):
        return []
    worst = np.argmax(np.abs(closest - generations.observed) / generations.scale)
    return [
        f"The model does not fit: no run comes near the data. The nearest have {closest[worst]:.4g} for the summary "
        f"{observed.index[worst]!r}, where {observed.iloc[worst]:.4g} was observed. Do not trust the estimates or "
        "their intervals. Check that summary, widen the priors or the bounds, or change the model."
    ]


def too_far(nearest: Nearest, scores: Floats, names: Sequence[str]) -> list[str]:
    """Once the `scores` are adjusted, the nearest third should give the same answer as all of them."""
    weights, third = nearest.weights, slice(len(scores) // 3)
    if nearest.is_exact:
        return []
    if scores is nearest.scores:
        return [
            "The approximation has not converged: the runs that were kept are too few, or too far from the data, "
            "to correct for the gap between them. Raise runs and draws, or use fewer summaries."
        ]
    (mean, spread), (own_mean, own_spread) = (
        _moments(scores, weights),
        _moments(scores[third], weights[third]),
    )
    chance = _STANDARD_ERRORS * np.sqrt(abs(1 / effective_size(weights[third]) - 1 / effective_size(weights)))
    differs = np.abs(own_mean - mean) > max(_SHIFT, chance) * spread
    differs |= np.abs(np.log(own_spread / spread)) > max(_NARROWING, chance / np.sqrt(2))
    warning = (
        f"The approximation has not converged for {', '.join(np.array(names)[differs])}: the nearest third of the "
        "runs that were kept give another answer than all of them. Raise runs, or use fewer summaries."
    )
    return [warning] if differs.any() else []


def _moments(scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
    mean = np.average(scores, axis=0, weights=weights)
    return mean, np.sqrt(np.average((scores - mean) ** 2, axis=0, weights=weights))
