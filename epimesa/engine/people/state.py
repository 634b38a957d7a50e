"""Tracked people, as compiled code sees them: a column for each thing that is known of them."""

from epimesa.compiled.calendar import Calendar
from epimesa.compiled.struct import Floats, Ints, Longs, Shorts, Struct

NEWCOMERS_AT_ONCE = 256


class People(Struct):
    capacity: int
    used: int  # rows from here on have never held anybody
    free_count: int
    free: Ints
    next_id: int
    ids: Longs
    state: Shorts
    place: Ints
    entered: Floats
    stage_length: Floats
    stage_exit: Ints
    born: Floats
    lifespan: Floats
    case: Longs
    feature_count: int
    features: Floats  # by feature and row
    susceptibility: int  # which feature it is, if any
    infectiousness: int
    says_cluster: Longs  # by feature
    newcomers: Floats  # by stock and newcomer: features, then age
    newcomers_left: Longs  # by stock
    stock_of: Longs  # by place; groups with a class of their own have a stock of their own
    slot: Ints
    members: Ints
    pool_start: Longs
    pool_size: Longs
    lane_count: int
    lane_channel: Longs
    lane_kind: Longs
    lane_states: Longs
    lane_size: int
    lanes: Floats  # sum trees over the pools
    move_count: int  # moves that a fixed step has planned
    move_row: Ints
    move_place: Ints
    move_state: Shorts
    move_parent: Longs
    move_layer: Shorts
    timed: bool
    mortal: bool
    tells_of_births: bool
    tells_of_deaths: bool
    calendar: Calendar
