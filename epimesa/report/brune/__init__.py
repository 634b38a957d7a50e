"""Brune (2008): panic flight along a chain of cities."""

from epimesa.report.brune import fronts, runs, speeds
from epimesa.report.study import Paper, Size

PAPER = Paper(
    "brune",
    "Brune 2008",
    "A Stochastic Model for Panic Behaviour in Disease Dynamics",
    "A wave of SIS or SIR runs along a chain of cities of N₀ = 500 people, with infection at α·S·I/N₀, α = 3, "
    "recovery at 1, and hops to each neighbour at 1. Between t = 10 and 20 panic sets in: people leave infected "
    "cities faster, in any direction (increased diffusion, ν) or towards less infection (directed flight, μ). "
    "The thesis uses the next-reaction method; these runs use a faster exact one. The scenario is panic-chain.",
    {
        "One city": fronts.one_city,
        "The front without panic": fronts.without_panic,
        "The front with panic": fronts.with_panic,
        "Panic speeds the wave up": speeds.speed_ups,
        "The burden over time": speeds.burden,
        "Strong panic kills the wave": speeds.strong_panic,
    },
    {"Figures 2.1 to 2.5, 3.1 to 3.3 and 4.1": "diagrams of reactions, networks and algorithms."},
    {Size.DEFAULT: 5, Size.FULL: 60 * 60},
    runs.scaled_down,
)
