"""Models for the tests, and their solutions by SciPy alone."""

import numpy as np
from scipy import stats
from scipy.integrate import odeint

import epimesa as em

BOUNDS = {"beta": (0, 5), "gamma": (0, 2)}


def sir(beta=1.0, gamma=0.5, infected=10, size=10_000, **options):
    return em.EpidemicModel(em.SIR(beta, gamma), {"S": size - infected, "I": infected}, **options)


def solved(times, beta=0.8, gamma=0.3, infected=10, size=10_000):
    """S, I and R at these times."""

    def slope(y, t):
        infections = beta * y[0] * y[1] / size
        return -infections, infections - gamma * y[1], gamma * y[1]

    return odeint(slope, (size - infected, infected, 0), np.append(0, times), rtol=1e-11, atol=1e-11)[1:].T


def lockdown_reports():
    """Expected reports on days 1 to 70: half of the cases, a week late, where β falls to 0.14 on day 30."""

    def slope(y, t):
        infections = (0.45 if t < 30 else 0.14) * y[0] * y[1] / 10**6
        return -infections, infections - 0.2 * y[1]

    times = np.arange(0, 7001) / 100
    cases = -np.diff(odeint(slope, (10**6 - 20, 20), times, rtol=1e-10, hmax=0.1)[:, 0])
    reported = [cases @ stats.gamma.cdf(day - times[1:] + 0.005, 4, scale=7 / 4) for day in range(71)]
    return 0.5 * np.diff(reported)
