"""Correcting for the gap that is left between the nearest runs and the data (Beaumont et al. 2002)."""

import numpy as np

from epimesa.calibration.approximate.generations import Nearest, effective_size
from epimesa.compiled.struct import Floats

_RUNS_A_SLOPE = 5


def adjusted(nearest: Nearest) -> Floats:
    """The scores, moved along a linear regression to where their runs would have met the data.

    They stay as they are if there are too few for that, or if the data lie outside the runs.
    """
    scores, weights = nearest.scores, nearest.weights / nearest.weights.sum()
    centre, size = weights @ nearest.gaps, effective_size(weights)
    # The summaries' principal axes, without those along which they do not vary, such as a fixed total.
    _, spreads, axes = np.linalg.svd((nearest.gaps - centre) * np.sqrt(weights)[:, None], full_matrices=False)
    varies = spreads > 1e-8 * max(spreads[0], 1e-4)
    whiten = axes[varies].T / spreads[varies]
    runs, data, slopes = (nearest.gaps - centre) @ whiten, -centre @ whiten, int(varies.sum())
    if not slopes or size < _RUNS_A_SLOPE * (slopes + 1) or data @ data > (runs**2).sum(axis=1).max():
        return scores
    mean = weights @ scores
    gradient = (runs * weights[:, None]).T @ (scores - mean)
    # Residuals are too small by what the slopes took up, and the line itself is uncertain at the data.
    widening = np.sqrt((size + 1 + data @ data) / (size - slopes - 1))
    return np.asarray(mean + data @ gradient + widening * (scores - mean - runs @ gradient))
