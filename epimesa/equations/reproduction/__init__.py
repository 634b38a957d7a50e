"""The basic reproduction number."""

from epimesa.equations.reproduction.next_generation import r0

__all__ = ["r0"]
