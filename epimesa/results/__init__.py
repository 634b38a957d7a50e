"""What a run gives back. These are plain data, and know nothing of models."""
