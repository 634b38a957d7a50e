"""Groups that are age bands: passing from each to the next, and finding the band of an age."""

import itertools
import math
import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.data.contacts import parse_band, parse_bands
from epimesa.engine.geography import SparseRows
from epimesa.support.errors import EpimesaError, positive, unknown


def are_bands(labels: tuple[Hashable, ...]) -> bool:
    return all(isinstance(label, str) and parse_band(label) for label in labels)


def ageing_of(ageing: Any, labels: tuple[Hashable, ...]) -> SparseRows:
    """The rate at which a person passes from each group to the next."""
    if isinstance(ageing, numbers.Real) and not isinstance(ageing, bool):
        stays = _band_widths(labels) * positive(float(ageing), "ageing, the length of a year,")
    elif isinstance(ageing, Mapping | pd.Series):
        stays = _given_stays(dict(ageing), labels)
    else:
        raise EpimesaError(
            f"ageing is {ageing!r}; give the length of a year in the model's time, such as 365 for days, "
            "or a mapping of each group to the mean time spent in it."
        )
    passing = np.flatnonzero(stays < math.inf)
    return SparseRows.from_entries(len(labels), passing, passing + 1, 1 / stays[passing])


def _band_widths(labels: tuple[Hashable, ...]) -> np.ndarray:
    if not all(map(parse_band, labels)):
        raise EpimesaError(
            "The groups are no age bands such as '0-19', so give ageing as a mapping of each to the mean time in it."
        )
    bands = parse_bands(labels, "The groups")
    for younger, older in itertools.pairwise(bands):
        if younger.high != older.low:
            raise EpimesaError(
                f"People cannot age from {younger} into {older}; give the bands in order, with no gap."
            )
    return np.array([band.high - band.low for band in bands[:-1]], float)


def _given_stays(stays: Mapping[Hashable, float], labels: tuple[Hashable, ...]) -> np.ndarray:
    for label in stays:
        if label not in labels:
            raise unknown("group", label, labels, "in ageing")
    for label in labels[:-1]:
        if label not in stays:
            raise EpimesaError(
                f"ageing lacks the group {label!r}; give its mean time, or math.inf if nobody leaves it."
            )
    if stays.get(labels[-1], math.inf) < math.inf:
        raise EpimesaError(
            f"ageing gives a time for {labels[-1]!r}, but no group follows it. Leave it out, and let people "
            "die by Demography(lifespan=...)."
        )
    given = [(label, stays[label]) for label in labels[:-1]]
    return np.array(
        [time if time == math.inf else positive(time, f"The time in {label!r}") for label, time in given]
    )


def band_numbers(labels: tuple[Hashable, ...], ages: pd.Series) -> np.ndarray:
    """The band of each age in years."""
    years, found = pd.to_numeric(ages, errors="coerce").to_numpy(float), np.full(len(ages), -1)
    for number, band in enumerate(parse_bands(labels, "The groups")):
        found[(years >= band.low) & (years < band.high)] = number
    if (found < 0).any():
        raise EpimesaError(
            f"The population table has the age {ages[found < 0].tolist()[0]!r}, which is in none of the groups. "
            "Widen a band, or give the table a group column."
        )
    return found
