"""The mean field of the torus, and the correspondence between its radius and a rate."""
