"""Continuous space: the unit square with its edges joined."""
