"""Vassalotti's correspondence between a radius of infection and the β of dS/dt = −βSI.

A susceptible escapes n teleporting cases with probability (1 − a)ⁿ, where a = πr². No single β gives that
for every n, so each method chooses the n at which β·n = 1 − (1 − a)ⁿ holds. Time is counted in steps.
"""

import math

from epimesa.support.errors import EpimesaError, fraction, non_negative, one_of
from epimesa.worlds.torus.columns import LARGEST_RADIUS, checked_radius

EXPANSIONS = ("zero", "half", "peak")
_ROUNDING = 1e-12


def beta_from_radius(radius: float, *, gamma: float, s0: float, i0: float, around: str = "peak") -> float:
    """The β, for density mixing, that stands for teleporting agents with this radius.

    `gamma` is the chance of recovery in a step, and `s0` and `i0` are the initial counts. The agents' chance
    of infection is matched `around` "zero" cases, "half" of the population, or the "peak" of the equations.
    With no recovery there is no peak, and half is used.
    """
    area = math.pi * checked_radius(radius) ** 2
    return beta_from_chance(area, *_checked(gamma, s0, i0, around))


def radius_from_beta(beta: float, *, gamma: float, s0: float, i0: float, around: str = "peak") -> float:
    """The radius for which `beta_from_radius` gives this β."""
    beta, setting = non_negative(beta, "beta"), _checked(gamma, s0, i0, around)
    largest = beta_from_chance(math.pi * LARGEST_RADIUS**2, *setting)
    cases = _cases(beta, *setting)
    if beta > largest * (1 + _ROUNDING) or beta * cases >= 1:
        raise EpimesaError(
            f"No radius gives beta = {beta:g} around {around}, where it stays below {largest:g}. This β multiplies "
            "S·I, so divide a frequency-mixing one by the population."
        )
    area = -math.expm1(math.log1p(-beta * cases) / cases if cases else -beta)
    return min(math.sqrt(area / math.pi), LARGEST_RADIUS)


def _checked(gamma: float, s0: float, i0: float, around: str) -> tuple[float, float, float, str]:
    counts = non_negative(s0, "s0"), non_negative(i0, "i0")
    return fraction(gamma, "gamma"), *counts, one_of(around, EXPANSIONS, "expansion")


def beta_from_chance(chance: float, gamma: float, s0: float, i0: float, around: str) -> float:
    """The same from the `chance` that one case infects one given susceptible in a step."""
    from scipy.optimize import brentq

    def next_beta(beta: float) -> float:
        cases = _cases(beta, gamma, s0, i0, around)
        return -math.expm1(cases * math.log1p(-chance)) / cases if cases else -math.log1p(-chance)

    # The paper iterates `next_beta`, which can swing to and fro for ever when the radius is large. It never
    # rises with β, so its one fixed point lies between any iterate and the next, where a root finder is sure.
    first = -math.log1p(-chance)
    second = next_beta(first)
    if second >= first or next_beta(second) <= second:
        return second
    return float(
        brentq(lambda beta: next_beta(beta) - beta, second, first, xtol=math.ulp(second), maxiter=500)
    )


def _cases(beta: float, gamma: float, s0: float, i0: float, around: str) -> float:
    if around == "zero":
        return 0.0
    if around == "half" or gamma == 0:
        return (s0 + i0) / 2
    if beta * s0 <= gamma:
        return i0
    # The paper's equation 8, with its sign put right.
    threshold = gamma / beta
    return max(s0 + i0 + threshold * (math.log(threshold) - math.log(s0) - 1), i0)


def matched_rates(chance: float, gamma: float, s0: float) -> tuple[float, float]:
    """The β and ν that give the equations the agents' R₀ and their early growth in each step."""
    beta = -math.log1p(-chance)
    growth = beta * s0 - gamma
    if growth <= -1:
        raise EpimesaError(
            "Every case ends in one step and infects nobody, which no rate of recovery matches."
        )
    slowing = math.log1p(growth) / growth if growth else 1.0
    return slowing * beta, slowing * gamma
