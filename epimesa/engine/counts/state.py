"""How many are in each state and place, as compiled code sees it."""

from epimesa.compiled.struct import Floats, Longs, Struct


class Counts(Struct):
    state_count: int
    place_count: int
    has_groups: bool
    group_count: int  # 1 where there are none
    birthplace: int  # none: where the birth happens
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
    tally_width: int
    tallies: (
        Longs  # by group: how often each outcome happened; then, by hand, entries by state and infections
    )
    infected: Longs
    mixing: int
    exposure_scale: Floats
    arrival_share: Floats
    closed: bool  # whether no event changes the size of a place
