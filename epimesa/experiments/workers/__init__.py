"""Sharing runs among processes, on this machine or on a cluster."""
