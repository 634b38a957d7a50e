"""How large a herd may be, if an infection is to die out by itself."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epimesa.experiments.ensembles import ensemble
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.eradication import checked_confidence
from epimesa.support.errors import EpimesaError, fraction, whole
from epimesa.support.seeds import RngLike, as_seed


@dataclass(frozen=True, repr=False)
class HerdSize:
    """What `largest_herd` found.

    `size` is the estimate. Every size tried up to `low` reaches the probability with confidence, and `high` is
    the smallest that misses it with confidence; either is None if no size tried does. `tried` has each
    size's `probability` and its confidence interval.
    """

    size: int
    low: int | None
    high: int | None
    tried: pd.DataFrame

    def __repr__(self) -> str:
        return f"HerdSize(size={self.size}, low={self.low}, high={self.high})"


def largest_herd(
    model: Callable[..., EpidemicModel],
    probability: float,
    until: float,
    *,
    sizes: tuple[int, int] = (10, 10_000),
    runs: int = 1000,
    confidence: float = 0.95,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> HerdSize:
    """The largest population in which the infection is eradicated by `until` with the wanted `probability`.

    `model` is a class or a function that takes `size=`. The search doubles the smallest of `sizes` until the
    probability is missed and then bisects, with an ensemble of `runs` for each size. It takes eradication
    to become less likely as the herd grows.
    """
    probability, confidence = fraction(probability, "probability"), checked_confidence(confidence)
    if np.shape(sizes) != (2,):
        raise EpimesaError(f"sizes is {sizes!r}; give the smallest and the largest, as in (10, 10_000).")
    enough = whole(sizes[0], "The smallest size", 1)
    largest, seed = whole(sizes[1], "The largest size", enough + 1), as_seed(rng)
    rows: dict[int, pd.Series] = {}

    def reaches(size: int) -> bool:
        herds = ensemble(_build(model, size), runs, until, rng=seed, workers=workers, progress=progress)
        rows[size] = herds.eradication(confidence).by(until)
        return bool(rows[size].probability >= probability)

    if not reaches(enough):
        raise EpimesaError(
            f"Even a herd of {enough:,} is free by t = {until:g} in only {rows[enough].probability:.1%} of runs. "
            "Give smaller sizes=, a lower probability or a later until."
        )
    while reaches(too_large := min(2 * enough, largest)):
        if too_large == largest:
            raise EpimesaError(
                f"Even a herd of {largest:,} is free by t = {until:g} in {rows[largest].probability:.1%} of runs. "
                "Give larger sizes=, if the infection can persist at all."
            )
        enough = too_large

    def boundary(column: str) -> tuple[int | None, int | None]:
        """The neighbouring sizes between which this estimate falls below the probability."""
        while True:
            above = min((size for size, row in rows.items() if row[column] < probability), default=None)
            below = max((size for size in rows if above is None or size < above), default=None)
            if below is None or above is None or above - below == 1:
                return below, above
            reaches((below + above) // 2)

    (low, _), (_, high), (size, _) = boundary("low"), boundary("high"), boundary("probability")
    assert size is not None
    return HerdSize(size, low, high, pd.DataFrame(rows).T.sort_index().rename_axis("size"))


def _build(model: Callable[..., EpidemicModel], size: int) -> EpidemicModel:
    herd = model(size=size) if callable(model) else None
    if not isinstance(herd, EpidemicModel):
        raise EpimesaError(f"model is {model!r}; give a class or a function that makes a model from size=.")
    return herd
