"""What is done to an epidemic: actions, and the times or conditions at which they take place.

It imports `schedulers`, `engine` and what lies below them, and never the model.
"""

from epimesa.interventions.actions import AddPeople, MovePeople, SetCounts, SetParameters
from epimesa.interventions.quarantine import Quarantine
from epimesa.interventions.timing import At, Every, When
from epimesa.interventions.tracing import TestAndTrace
from epimesa.interventions.vaccination import Vaccinate

__all__ = [
    "AddPeople",
    "At",
    "Every",
    "MovePeople",
    "Quarantine",
    "SetCounts",
    "SetParameters",
    "TestAndTrace",
    "Vaccinate",
    "When",
]
