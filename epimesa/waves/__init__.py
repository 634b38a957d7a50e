"""Measuring and drawing an epidemic's way through cities."""

from epimesa.waves.measures import arrival_times, died_out_before, front_shape, front_speed, reaches, totals

__all__ = ["arrival_times", "died_out_before", "front_shape", "front_speed", "reaches", "totals"]
