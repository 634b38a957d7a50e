"""When things happen: one file an algorithm."""
