"""Where: who is exposed to whom, and how they move. `base.py` says what a world is.

It imports `agents`, `engine` and what lies below them.
"""

from epimesa.worlds.base import World
from epimesa.worlds.cities import Cities, City, Diffusion, DirectedFlight, IncreasedDiffusion, TravelRule
from epimesa.worlds.clusters import Clusters
from epimesa.worlds.groups.world import Groups
from epimesa.worlds.layers import Layers
from epimesa.worlds.network.timed import TimedContacts
from epimesa.worlds.network.world import ContactNetwork
from epimesa.worlds.torus.movement import Movement, RandomWalk, Stationary, Teleport
from epimesa.worlds.torus.world import Torus
from epimesa.worlds.well_mixed import WellMixed

__all__ = [
    "Cities",
    "City",
    "Clusters",
    "ContactNetwork",
    "Diffusion",
    "DirectedFlight",
    "Groups",
    "IncreasedDiffusion",
    "Layers",
    "Movement",
    "RandomWalk",
    "Stationary",
    "Teleport",
    "TimedContacts",
    "Torus",
    "TravelRule",
    "WellMixed",
    "World",
]
