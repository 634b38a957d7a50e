"""Markov chain Monte Carlo on any log-density. Nothing here knows of epidemics."""
