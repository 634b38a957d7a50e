"""Who lives with whom.

The ages and the households' sizes are both fixed beforehand. Each place in a household gets a role and an ideal
age, and then the person nearest to that age who is still free. The habits below are invented.
"""

import numpy as np
from numpy.typing import NDArray

from epimesa.support.errors import EpimesaError

Whole = NDArray[np.int64]
Reals = NDArray[np.float64]

ADULT = 18

_GENERATION, _GENERATION_SD, _OLDEST_AT_A_BIRTH = 27.0, 5.0, 43.0
_PARTNER_SD = 3.5
_SHARED_HOMES = 0.15  # of the larger homes without children
_GRANDPARENTS = 0.2  # of the adults beyond a household's first two
_ODDS_OF_LIVING_ALONE = ([ADULT, 25, 45, 65, 90], [0.2, 1, 1, 2.5, 9])  # by age
_STEPS_A_YEAR = 16


def ages_at_home(by_year: Whole, sizes: Whole, rng: np.random.Generator) -> tuple[Whole, Whole]:
    """Everybody's age and household, in order of household. Each household begins with an adult."""
    children, adults = np.split(np.repeat(np.arange(len(by_year)), by_year), [by_year[:ADULT].sum()])
    if len(adults) < len(sizes):
        raise EpimesaError(
            f"There are {len(sizes):,} households but only {len(adults):,} people of {ADULT} or more, so some "
            "children would live alone. Give larger household_sizes, or ages with more adults."
        )
    firsts = np.cumsum(sizes) - sizes
    home = np.repeat(np.arange(len(sizes)), sizes)
    place = np.arange(len(home)) - firsts[home]
    age = np.full(len(home), -1)

    is_child = _places_of_children(home, place, len(children), rng)
    young, further = np.flatnonzero(is_child), np.flatnonzero(~is_child & (place > 1))
    # Brothers and sisters are close in age, and older if one of them is grown up.
    stage = rng.random(len(sizes)) * ADULT
    stage[home[further]] += ADULT / 4
    age[young[_order(stage[home[young]] + rng.normal(0, 2.5, len(young)))]] = children

    # The old are the likeliest to live alone, and those just grown up the least likely.
    singles, odds = firsts[sizes == 1], np.interp(np.arange(len(by_year)), *_ODDS_OF_LIVING_ALONE)
    is_single = _lowest(rng.standard_exponential(len(adults)) / odds[adults], len(singles))
    age[singles], adults = rng.permutation(adults[is_single]), adults[~is_single]

    is_family = sizes > 2
    is_family[home[young]] = True
    grown = np.flatnonzero(is_family[home] & ~is_child)
    ideal = _ideal_ages(home[grown], place[grown], home[young], age[young], len(sizes), rng)
    age[grown], adults = _take_nearest(adults, ideal)

    couples = firsts[(sizes == 2) & ~is_family]
    pairs = adults[_order(adults + rng.normal(0, _PARTNER_SD / 2**0.5, len(adults)))].reshape(-1, 2)
    age[couples], age[couples + 1] = pairs[rng.permutation(len(pairs))].T
    return age, home


def _places_of_children(
    home: Whole, place: Whole, children: int, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Never the first place, and seldom the second, which makes a lone parent."""
    reluctance = rng.random(home[-1] + 1)[home] + 0.4 * rng.random(len(home)) + 0.65 * (place == 1)
    reluctance[place == 0] = np.inf
    return _lowest(reluctance, children)


def _ideal_ages(
    home: Whole, place: Whole, child_home: Whole, child_age: Whole, homes: int, rng: np.random.Generator
) -> Reals:
    """For the adults of families and shared homes: parents, grown children, grandparents and housemates."""
    eldest, youngest = np.full(homes, -np.inf), np.full(homes, np.inf)
    np.maximum.at(eldest, child_home, child_age + 0.5)
    np.minimum.at(youngest, child_home, child_age + 0.5)
    has_children = np.isfinite(eldest)
    is_further = place > 1
    is_grandparent = is_further & (rng.random(len(home)) < _GRANDPARENTS)
    is_offspring = is_further & ~is_grandparent

    spread = rng.standard_normal(len(home))
    left_late = np.where(has_children, 0, np.abs(rng.normal(0, 9, homes)))
    offspring = ADULT + left_late[home] + 3 * np.abs(spread)
    np.maximum.at(eldest, home[is_offspring], offspring[is_offspring])
    eldest[np.isinf(eldest)] = ADULT + 5  # the children have left
    parent = np.minimum(
        eldest + rng.normal(_GENERATION, _GENERATION_SD, homes), youngest + _OLDEST_AT_A_BIRTH
    )
    least = eldest[home] + ADULT
    parents = np.maximum(parent[home] + (place == 1) * (1 + _PARTNER_SD * spread), least)
    grandparents = np.maximum(parent[home], least) + np.maximum(_GENERATION + _GENERATION_SD * spread, ADULT)

    is_shared = (~has_children & (rng.random(homes) < _SHARED_HOMES))[home]
    return np.select(
        [is_shared, is_offspring, is_grandparent], [offspring + 1, offspring, grandparents], parents
    )


def _take_nearest(free: Whole, ideal: Reals) -> tuple[Whole, Whole]:
    """From the rising ages `free`, one for each ideal age, and those left. Where an age runs out, older ones serve."""
    order, turn = _order(ideal), np.arange(len(ideal))
    below = np.concatenate([[0], np.cumsum(np.bincount(free))])
    wanted = np.interp(ideal[order], np.arange(len(below)), below).astype(np.int64)
    taken = turn + np.minimum(np.maximum.accumulate(wanted - turn), len(free) - len(ideal))
    ages = np.empty(len(ideal), np.int64)
    ages[order] = free[taken]
    return ages, np.delete(free, taken)


def _order(years: Reals) -> Whole:
    """As argsort, to within weeks. NumPy sorts small whole numbers in linear time."""
    return np.argsort((years * _STEPS_A_YEAR).astype(np.int16), kind="stable")


def _lowest(keys: Reals, number: int) -> NDArray[np.bool_]:
    chosen = np.zeros(len(keys), bool)
    if number:
        chosen[np.argpartition(keys, number - 1)[:number]] = True
    return chosen
