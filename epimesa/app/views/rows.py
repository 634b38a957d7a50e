"""What the views read of people's rows. They go past `model.population`, which would decode every frame."""

import numpy as np

from epimesa.compiled.struct import Longs
from epimesa.model.epidemic_model import EpidemicModel


def has_rows(model: EpidemicModel) -> bool:
    return bool(model._simulation.tracked)


def may_have_rows(model: EpidemicModel, most: int) -> bool:
    """Whether it has them, or they can be made for at most so many people."""
    may_track = model._system.has_people and model._setup.track_agents is not False
    return has_rows(model) or (may_track and sum(model.counts.values()) <= most)


def living_rows(model: EpidemicModel) -> Longs:
    """In the order of `model.population`. The rows are made if there are none yet."""
    simulation = model._simulation
    simulation.track()
    return np.arange(simulation.run.people.used)[simulation.people_table.living()]


def states_and_ids(model: EpidemicModel) -> tuple[Longs, Longs]:
    """A state is its position among the disease's."""
    rows, people = living_rows(model), model._simulation.run.people
    return people.state[rows].astype(np.int64), people.ids[rows]


def are_isolated(model: EpidemicModel) -> np.ndarray:
    return model._simulation.tables.contacts.are_isolated(living_rows(model))


def places(model: EpidemicModel) -> Longs:
    """Each person's city or group, as its position in the world's list."""
    rows = living_rows(model)
    return model._simulation.run.people.place[rows].astype(np.int64)
