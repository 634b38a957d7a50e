"""`EpidemicModel`: building it, stepping it, copying it and describing it.

It imports the five things that a user combines, and `results`.
"""

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.recorder import CountBy

__all__ = ["CountBy", "EpidemicModel"]
