"""Running a model over many parameter sets, and storing what finishes."""

from epimesa.experiments.sweeps.running import sweep

__all__ = ["sweep"]
