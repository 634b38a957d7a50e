"""The radius and the positions, as a run holds them."""

from epimesa.compiled.struct import Floats
from epimesa.engine.simulation import Simulation
from epimesa.support.errors import EpimesaError, finite

RADIUS = "radius"
LARGEST_RADIUS = 0.5


def checked_radius(radius: float) -> float:
    if not 0 <= finite(radius, "The radius") <= LARGEST_RADIUS:
        raise EpimesaError(
            f"The radius is {radius}; give one from 0 to {LARGEST_RADIUS}. The torus is 1 wide, "
            "so a wider disc would overlap itself."
        )
    return float(radius)


def radius_of(simulation: Simulation) -> float:
    return checked_radius(simulation.params[RADIUS])


def stored_positions(simulation: Simulation) -> tuple[Floats, Floats]:
    """Views of x and y by row, the rows of the dead among them."""
    people_table = simulation.people_table
    features, used = people_table.features, people_table.people.used
    return features[people_table.feature_number("x"), :used], features[
        people_table.feature_number("y"), :used
    ]
