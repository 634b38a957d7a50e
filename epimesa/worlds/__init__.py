"""Where: who is exposed to whom, and how they move."""
