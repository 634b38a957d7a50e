"""Models for the tests, and their solutions by SciPy alone."""

import numpy as np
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
