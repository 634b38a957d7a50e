"""The compiled side of individuals: who is where, their weights, and their clocks."""
