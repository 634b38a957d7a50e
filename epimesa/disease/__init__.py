"""What can happen: states, transitions, stage durations, reactions and presets.

It imports only `support`.
"""

from epimesa.disease.disease import Disease
from epimesa.disease.durations import Exponential, Fixed, Gamma, LogNormal, Normal, Weibull
from epimesa.disease.piecewise import Piecewise
from epimesa.disease.presets import SEIR, SEIRS, SI, SIR, SIRS, SIS
from epimesa.disease.reactions import Reaction, Reactions
from epimesa.disease.transitions import Infection, Transition

__all__ = [
    "SEIR",
    "SEIRS",
    "SI",
    "SIR",
    "SIRS",
    "SIS",
    "Disease",
    "Exponential",
    "Fixed",
    "Gamma",
    "Infection",
    "LogNormal",
    "Normal",
    "Piecewise",
    "Reaction",
    "Reactions",
    "Transition",
    "Weibull",
]
