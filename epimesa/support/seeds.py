"""Seeds."""

import numbers
import random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epimesa.support.errors import EpimesaError

RngLike = int | np.integer | np.random.Generator | np.random.SeedSequence | None

_SEED_LIMIT = 2**63


def as_seed(rng: Any) -> int:
    """One whole number that stands for any of NumPy's ways to give randomness."""
    if isinstance(rng, numbers.Integral) and 0 <= int(rng) < _SEED_LIMIT:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(_SEED_LIMIT))
    except (TypeError, ValueError):
        raise EpimesaError(
            f"rng is {rng!r}; give a whole number of zero or more, a NumPy Generator, or None."
        ) from None


def run_seeds(rng: RngLike, runs: int) -> NDArray[np.int64]:
    """A seed for each run. The first k are the same however many follow."""
    return (np.random.PCG64([as_seed(rng), _SEED_LIMIT]).random_raw(runs) >> np.uint64(1)).astype(np.int64)


def global_randomness() -> tuple[Any, ...]:
    """The state of Python's and NumPy's global generators."""
    _, key, *position = np.random.get_state()
    return random.getstate(), np.asarray(key).tobytes(), position
