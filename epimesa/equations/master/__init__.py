"""The master equation: exact probabilities for small systems."""

from epimesa.equations.master.equation import MasterEquation, master_equation

__all__ = ["MasterEquation", "master_equation"]
