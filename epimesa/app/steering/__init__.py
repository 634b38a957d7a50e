"""A model that is set up, played and changed from outside. Nothing here needs a browser."""
