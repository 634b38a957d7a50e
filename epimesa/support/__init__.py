"""Checks, messages, files, memory and seeds. Nothing here knows about epidemics, or imports any other package."""
