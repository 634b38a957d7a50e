"""`load`, which opens every stored format. Each format is written beside the class that it holds.

It imports `calibration` and what lies below that.
"""

from epimesa.storage.loading import load

__all__ = ["load"]
