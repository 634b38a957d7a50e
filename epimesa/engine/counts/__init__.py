"""Counts: how many are in each state and place, and how events and edits change that."""
