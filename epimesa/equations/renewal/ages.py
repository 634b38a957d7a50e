"""The life that is left to people who start at an age."""

from typing import Any

import numpy as np

from epimesa.agents.feature import Feature
from epimesa.agents.feature_sources import FeatureSources
from epimesa.compiled.struct import Floats
from epimesa.engine.system import AGE
from epimesa.equations.laws import Wait, values_of
from epimesa.equations.problem import USE_AGENTS
from epimesa.support.errors import UnsupportedError

MOST_AGES = 512
_AT_ONCE = 1e-12
_KNOTS = 200


def starting_age(feature_sources: FeatureSources) -> Feature | None:
    """Where the ages of the initial people and of those who arrive come from; none if all are zero."""
    sources = (
        {feature_sources.source(kind, AGE) for kind in feature_sources.types}
        if feature_sources.has_age
        else {None}
    )
    if len(sources) > 1:
        raise UnsupportedError(f"The equations cannot follow agent types that differ in age. {USE_AGENTS}")
    source = sources.pop()
    return None if source is None or source.initial is None or np.all(source.initial == 0) else source


def life_left(lifespan: Wait, age: Feature) -> Wait:
    """A lifespan is drawn given that it is at least the age. Whoever is older than any can be dies at once."""
    law = age.initial
    is_continuous = hasattr(law, "pdf")
    if lifespan.curve is None and is_continuous and len(lifespan.jumps) == 1:
        (length,), tails = lifespan.jumps, np.linspace(_AT_ONCE, 1 - _AT_ONCE, _KNOTS)
        knots = np.maximum(length - law.isf(tails), _AT_ONCE)
        return Wait(lambda u: np.where(u > 0, law.cdf(length - u), 1), np.append(_AT_ONCE, knots))
    ages, shares = _ages(age)
    if lifespan.curve is not None:
        return _from_a_curve(lifespan, *_grouped(ages, shares))
    left = np.subtract.outer(lifespan.jumps, ages[: MOST_AGES + 1]).round(12)
    if is_continuous or len(ages) > MOST_AGES or len(np.unique(left)) > MOST_AGES:
        raise UnsupportedError(
            f"These ages and a lifespan of set values give more than {MOST_AGES} dates of death, too many for "
            "the equations. Round the ages, or give a continuous lifespan."
        )
    possible = lifespan.chances[:, None] * (left >= 0)
    possible[0, ~possible.any(axis=0)] = 1
    jumps, which = np.unique(np.maximum(left, 0), return_inverse=True)
    chances = np.bincount(which.ravel(), (possible / possible.sum(axis=0) * shares).ravel())
    return Wait(jumps=jumps, chances=chances.astype(float))


def _ages(age: Feature) -> tuple[Floats, Floats]:
    """Ages in rising order, with their shares."""
    given: Any = age.initial
    if hasattr(given, "pdf"):
        points, weights = np.polynomial.legendre.leggauss(MOST_AGES // 2)
        return given.ppf((points + 1) / 2), weights / 2
    if hasattr(given, "pmf"):
        ages = values_of(given, "The age")
        return ages, given.pmf(ages) / given.pmf(ages).sum()
    if hasattr(given, "items"):
        ages, shares = np.array(sorted(given.items()), float).T
        return ages, shares / shares.sum()
    if callable(given):
        raise UnsupportedError(
            "The equations cannot average over ages that a function draws. Give a SciPy law."
        )
    ages, numbers = np.unique(np.asarray(given, float), return_counts=True)
    return ages, numbers / numbers.sum()


def _grouped(ages: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Many ages as fewer: those in one narrow band count at their mean."""
    if len(ages) <= MOST_AGES:
        return ages, shares
    bands = np.unique((MOST_AGES * (ages - ages[0]) / (ages[-1] - ages[0])).astype(int), return_inverse=True)[
        1
    ]
    totals = np.bincount(bands, shares).astype(float)
    return np.bincount(bands, ages * shares) / totals, totals


def _from_a_curve(lifespan: Wait, ages: Floats, shares: Floats) -> Wait:
    alive = lifespan.survival(ages)
    weights = np.divide(shares, alive, np.zeros(len(ages)), where=alive > 0)

    def curve(times: Floats) -> Floats:
        return np.where(times > 0, lifespan.survival(np.add.outer(times, ages)) @ weights, 1)

    longest = max(lifespan.longest - ages[0], lifespan.longest - lifespan.typical)
    shifted = np.subtract.outer(lifespan.knots, ages[[0, -1]]).ravel()
    knots = np.append(shifted[shifted > 0], np.geomspace(_AT_ONCE, longest, _KNOTS))
    return Wait(curve, np.sort(knots))
