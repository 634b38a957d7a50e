"""When things happen: one file an algorithm.

It imports `engine` and what lies below that.
"""

from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.direct import DirectMethod
from epimesa.schedulers.first_reaction import FirstReaction
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.schedulers.gillespie import Gillespie
from epimesa.schedulers.next_reaction import NextReaction
from epimesa.schedulers.rejection import RejectionMethod

__all__ = [
    "DirectMethod",
    "FirstReaction",
    "FixedStep",
    "Gillespie",
    "NextReaction",
    "RejectionMethod",
    "Scheduler",
]
