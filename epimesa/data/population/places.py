"""Who goes to which school, and who works where."""

import numpy as np
from numpy.typing import NDArray

from epimesa.data.contacts.bands import Band
from epimesa.data.population.census import apportion

Whole = NDArray[np.int64]

NOWHERE = -1

# The standard deviations of the logarithm of a place's size. Both are invented.
_SCHOOL_SPREAD, _WORKPLACE_SPREAD = 0.3, 1.2


def schools(age: Whole, mean_sizes: dict[Band, float], rng: np.random.Generator) -> Whole:
    """Each pupil's school. Households that follow each other share one, and so do brothers and sisters."""
    school, opened = np.full(len(age), NOWHERE), 0
    for band, mean_size in mean_sizes.items():
        pupils = np.flatnonzero((age >= band.low) & (age < band.high))
        sizes = _sizes(len(pupils), mean_size, _SCHOOL_SPREAD, rng)
        school[pupils] = opened + np.repeat(np.arange(len(sizes)), sizes)
        opened += len(sizes)
    return school


def staff_schools(school: Whole, workers: Whole, pupils_per_teacher: float) -> Whole:
    """Put the first of the workers into the schools, and return the others."""
    pupils = np.bincount(school[school != NOWHERE])
    staff = np.maximum(np.rint(pupils / pupils_per_teacher), 1).astype(np.int64)
    if staff.sum() > len(workers):
        staff = apportion(staff.astype(float), len(workers))
    school[workers[: staff.sum()]] = np.repeat(np.arange(len(staff)), staff)
    return workers[staff.sum() :]


def workplaces(people: int, workers: Whole, mean_size: float, rng: np.random.Generator) -> Whole:
    """Everybody's workplace. Most are small, and a few are very large."""
    workplace = np.full(people, NOWHERE)
    sizes = _sizes(len(workers), mean_size, _WORKPLACE_SPREAD, rng)
    workplace[workers] = np.repeat(np.arange(len(sizes)), sizes)
    return workplace


def _sizes(members: int, mean: float, spread: float, rng: np.random.Generator) -> Whole:
    """Sizes of one plus a log-normal number, which add up to `members`."""
    if not members:
        return np.zeros(0, np.int64)
    places = max(round(members / mean), 1)
    return 1 + apportion(rng.lognormal(0, spread, places), members - places)
