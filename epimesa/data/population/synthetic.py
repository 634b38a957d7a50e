"""`synthetic_population`: a table of people for `Clusters` and `Layers`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epimesa.data.contacts.bands import Band, parse_bands
from epimesa.data.population import census, homes, places
from epimesa.data.tables.table import one_or_many
from epimesa.support.errors import EpimesaError, finite, fraction, whole
from epimesa.support.seeds import RngLike, as_seed

_MOST_PEOPLE = 100_000_000


def synthetic_population(
    size: int,
    *,
    ages: Any = None,
    household_sizes: Any = None,
    school_ages: str | Sequence[str] = ("5-10", "11-17"),
    school_size: float | Sequence[float] = 400,
    pupils_per_teacher: float | None = 15,
    working_ages: str = "18-64",
    employment: float | Mapping[str, float] = 0.75,
    workplace_size: float = 15,
    rng: RngLike = None,
) -> pd.DataFrame:
    """Make up people with an age, a household, a school and a workplace.

    Both tables are kept to within rounding, and every home has an adult. All defaults are invented.

    Args:
        size: The number of people.
        ages: People or shares by year or by band, as a mapping, a Series, a DataFrame or a file.
        household_sizes: Households or their shares by size, in the same forms, or as a list from size 1.
        school_ages: The ages of each kind of school. Everybody of these ages is a pupil.
        school_size: The mean number of pupils in a school, or one number for each kind.
        pupils_per_teacher: Sets the number of staff, who come from the employed. None gives no staff.
        working_ages: The band to which a single `employment` applies.
        employment: The chance of having work, or a mapping from bands of age to chances. Pupils have none.
        workplace_size: The mean number of people in a workplace. Most are smaller, and a few far larger.
        rng: A seed or a NumPy Generator.

    Returns:
        A row for each person, in order of household, with the whole numbers "age", "household", "school" and
        "workplace". Places are numbered from 0, and -1 is none. Staff have a school and no workplace.

    Example:
        >>> people = synthetic_population(1000, household_sizes={2: 0.5, 3: 0.5}, rng=1)
        >>> len(people), people["household"].nunique()
        (1000, 400)
    """
    size = whole(size, "size", 1)
    if size > _MOST_PEOPLE:
        raise EpimesaError(f"size is {size:,}; give at most {_MOST_PEOPLE:,}.")
    school_sizes = _school_sizes(school_ages, school_size)
    workplace_size = _one_or_more(workplace_size, "workplace_size")
    by_year, by_size = census.people_by_year(ages, size), census.households_by_size(household_sizes, size)
    chances = _chances_of_work(employment, working_ages, len(by_year))
    generator = np.random.default_rng(as_seed(rng))

    sizes = generator.permutation(np.repeat(np.arange(len(by_size)), by_size))
    age, household = homes.ages_at_home(by_year, sizes, generator)
    school = places.schools(age, school_sizes, generator)
    works = (generator.random(size) < chances[age]) & (school == places.NOWHERE)
    workers = generator.permutation(np.flatnonzero(works))
    if pupils_per_teacher is not None:
        workers = places.staff_schools(
            school, workers, _one_or_more(pupils_per_teacher, "pupils_per_teacher")
        )
    workplace = places.workplaces(size, workers, workplace_size, generator)
    return pd.DataFrame({"age": age, "household": household, "school": school, "workplace": workplace})


def _one_or_more(value: Any, what: str) -> float:
    if finite(value, what) < 1:
        raise EpimesaError(f"{what} is {value}; give 1 or more.")
    return float(value)


def _bands(given: Any, what: str) -> list[Band]:
    labels = one_or_many(given)
    if not all(isinstance(label, str) for label in labels):
        raise EpimesaError(
            f"{what} has {labels!r}; write each band of age as a text, such as '5-10' or '65+'."
        )
    return parse_bands(labels, f"the bands of {what}")


def _school_sizes(school_ages: Any, school_size: Any) -> dict[Band, float]:
    bands, sizes = _bands(school_ages, "school_ages"), one_or_many(school_size)
    if len(sizes) not in (1, len(bands)):
        raise EpimesaError(
            f"school_size has {len(sizes)} sizes for {len(bands)} kinds of school; give one, or one each."
        )
    return {band: _one_or_more(sizes[place % len(sizes)], "school_size") for place, band in enumerate(bands)}


def _chances_of_work(employment: Any, working_ages: Any, years: int) -> NDArray[np.float64]:
    if isinstance(employment, Mapping | pd.Series):
        given = dict(zip(_bands(employment.keys(), "employment"), dict(employment).values(), strict=True))
    else:
        given = dict.fromkeys(_bands(working_ages, "working_ages"), employment)
    chances = np.zeros(years)
    for band, chance in given.items():
        chances[band.low : int(min(band.high, years))] = fraction(chance, "employment")
    return chances
