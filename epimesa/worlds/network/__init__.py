"""Contact networks: a person on each node of a graph."""
