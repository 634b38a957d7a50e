"""Models against equations and data."""
