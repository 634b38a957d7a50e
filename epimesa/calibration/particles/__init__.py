"""Calibrating the agents themselves: the particle filter, iterated filtering and particle MCMC.

A *particle* is one run. All particles go from one *stop* to the next together, are weighed there by how likely
they make the observations, and are drawn again in proportion to their weights.
"""
