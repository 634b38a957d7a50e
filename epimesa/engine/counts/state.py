"""How many are in each state and place, as compiled code sees it."""

from epimesa.compiled.struct import Floats, Longs, Struct


class Counts(Struct):
    state_count: int
    place_count: int
    counts: Longs
    totals: Longs
    initial: Longs
    max_count: int
    low: Longs  # a place is touched when a count leaves [low, high]
    high: Longs
    touched_count: int
    touched: Longs
    is_touched: Longs
    last_outcome: int
    tallies: Longs  # how often each outcome happened; then, by hand, the entries into each state and the infections
    infected: Longs
    mixing: int
    exposure_scale: Floats
    arrival_share: Floats
    closed: bool  # whether no event changes the size of a place
