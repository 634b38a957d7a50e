"""Peers that may need an environment of their own. `benchmarks.harness.Peer` runs each in its own process.

A module here imports nothing of epimesa. Its `prepare` takes the job's description, does what is not to be timed,
and returns the work. Arguments and results are plain numbers, lists and dicts.
"""
