"""From tables of shares to whole numbers of people by age, and of households by size."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epimesa.data.contacts.ages import in_bands, read_sizes
from epimesa.data.contacts.bands import Band, parse_band
from epimesa.data.tables.cells import shown
from epimesa.data.tables.table import errors_naming
from epimesa.support.errors import EpimesaError

# Invented, in the shape of an ageing country. They describe no real place.
AGES = {"0-9": 11.5, "10-19": 12, "20-29": 13, "30-39": 13.5, "40-49": 13, "50-59": 13, "60-69": 11}
AGES |= {"70-79": 8, "80+": 5}
HOUSEHOLD_SIZES = {1: 29, 2: 34, 3: 16, 4: 14, 5: 5, 6: 2}

_SIZE_NAME = re.compile(r"\b(size|members|persons|people)\b")
_USUAL_OLDEST = 100


def people_by_year(ages: Any, people: int) -> NDArray[np.int64]:
    """How many are 0, 1, 2 and so on. Each band of the table gets its share to within one person."""
    table = read_sizes(AGES if ages is None else ages, "ages")
    with errors_naming(table.attrs["name"]):
        table = in_bands(table, None)
    bands = [band for band in map(parse_band, table.index) if band]
    years = [_years(band) for band in bands]
    shares = np.zeros(years[-1][-1] + 1)
    for band, own, size in zip(bands, years, table.tolist(), strict=True):
        # A band with no end thins out, as by Gompertz's law of mortality.
        weights = np.exp(-np.exp((own - 88) / 10)) if band.high == math.inf else np.ones(len(own))
        shares[own] = size * weights / weights.sum()
    return apportion(shares, people)


def households_by_size(household_sizes: Any, people: int) -> NDArray[np.int64]:
    """How many households have 0, 1, 2 and so on members, so that they hold exactly `people`."""
    shares = _household_shares(household_sizes)
    sizes = np.arange(len(shares))
    counts = apportion(shares, round(people * shares.sum() / (shares @ sizes)))
    # Rounding leaves a few people over or short. One household at a time makes that up.
    while short := people - int(counts @ sizes):
        if short < 0:
            counts[np.abs(np.where(counts > 0, sizes + short, np.inf)).argmin()] -= 1
        else:
            fitting = sizes[(shares > 0) & (sizes <= short)]
            counts[fitting.max() if fitting.size else short] += 1
    return counts


def apportion(shares: NDArray[np.float64], total: int) -> NDArray[np.int64]:
    """Whole numbers that add up to `total`. Any run of them is within one of its share."""
    ends = np.cumsum(shares)
    return np.diff(np.floor(ends / ends[-1] * total + 0.5), prepend=0).astype(np.int64)


def _years(band: Band) -> NDArray[np.int64]:
    return np.arange(band.low, max(_USUAL_OLDEST, band.low + 5) if band.high == math.inf else int(band.high))


def _household_shares(household_sizes: Any) -> NDArray[np.float64]:
    table = read_sizes(
        HOUSEHOLD_SIZES if household_sizes is None else household_sizes, "household_sizes", _SIZE_NAME
    )
    is_plain_list = not table.attrs["is_labelled"] and table.index[0] == 0
    shares: dict[int, float] = {}
    for label, share in table[table > 0].items():
        band = parse_band(label + 1 if is_plain_list else label)
        if band is None or band.low < 1:
            raise EpimesaError(
                f"{table.attrs['name']} has the household size {shown(label)}; give sizes like 1, 2, 3-4 or 7+."
            )
        sizes = range(band.low, band.low + 1 if band.high == math.inf else int(band.high))
        for size in sizes:
            shares[size] = shares.get(size, 0) + share / len(sizes)
    return np.array([shares.get(size, 0.0) for size in range(max(shares) + 1)])
