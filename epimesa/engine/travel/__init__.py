"""Travel between places, with or without panic."""
