"""Measuring and drawing an epidemic's way through cities."""

from epimesa.waves.measures import arrival_times, died_out_before, front_shape, front_speed, reaches, totals
from epimesa.waves.plots import plot_front, plot_map, plot_spacetime, plot_strength

__all__ = [
    "arrival_times",
    "died_out_before",
    "front_shape",
    "front_speed",
    "plot_front",
    "plot_map",
    "plot_spacetime",
    "plot_strength",
    "reaches",
    "totals",
]
