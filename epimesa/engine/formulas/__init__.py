"""Formulas: the numbers and functions that a model reads, and the conditions that pause a run."""
