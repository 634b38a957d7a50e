"""Contacts: the layers in which people expose each other, and who infected whom.

`exposure.py` adds the layers up for exact schedulers, and `steps.py` for fixed steps. Each kind of layer
has a file: `shared.py`, `graphs.py` (with `pairs.py` and `timetables.py`) and `clusters.py`.
"""
