"""The pairwise approximation on a contact network."""
