"""The parts of `EpidemicModel`, and the interventions that act on it."""
