"""The basic reproduction number."""

from epimesa.calibration.reproduction.next_generation import r0

__all__ = ["r0"]
