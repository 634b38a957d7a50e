"""Each person's own contacts, as compiled code sees them."""

from epimesa.compiled.struct import Floats, Ints, Longs, Struct


class Pairs(Struct):
    """Infectious and susceptible neighbours, as they were when listed. `clock` counts changes of state."""

    infectious: int
    susceptible: int
    count: int
    capacity: int
    clock: int
    infector: Ints
    infectee: Ints
    listed: Longs  # by pair: the clock when it was listed
    changed: Longs  # by row: the clock at its last change
    draws: Longs  # a ring of random numbers that are yet to be used
    drawn: int


class Contacts(Struct):
    paired: bool  # whether `pairs` stands in for the exposures
    pairs: Pairs
    start: Longs
    target: Ints
    weight: Floats
    weighted: bool  # whether any weight differs from 1
    at_risk: Ints  # scratch, for the edges of one person
    back_start: Longs
    back_source: Ints
    back_weight: Floats
    slot: Longs  # by channel: which stretch of `exposure` is its own
    exposure: Floats
    exposers: Ints
