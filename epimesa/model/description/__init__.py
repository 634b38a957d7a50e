"""A model in words and equations, generated from the same data that is simulated."""
