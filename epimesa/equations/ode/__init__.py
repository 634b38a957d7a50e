"""A model's deterministic equations, derived from its description, and their solvers."""
