"""The roads between places, as compiled code sees them."""

from epimesa.compiled.struct import Floats, Ints, Longs, Struct


class Roads(Struct):
    count: int
    start: Longs
    origin: Ints
    target: Ints
    weight: Floats
    trees: Floats  # over each place's roads: calm people's first, then bounds for the panicking
    outflow: Floats  # the trees' totals, by place and panic
    certain: Floats  # by road: the share of the bound that a panicking person's rate is sure to reach
    uneasy: Ints  # by place: on how many of its roads panic may make a difference
    fan: Floats  # by place and panic: the number of roads if their rates are all the same, or else 0
    panicking: Longs
    alarming: Longs
    alarm: Longs
    alarm_low: Longs
    alarm_high: Longs
    first_alarm: Floats
    per_capacity: Floats
    sight_start: Longs
    sight_place: Ints
    sight_weight: Floats
    watcher_start: Longs
    watchers: Ints  # the roads whose rate reads a place's alarm
    factor: int  # an address
    factor_argument_count: int
    factor_arguments: Floats  # here, there and strength, then parameters
    strength: int
    strength_varies: bool
    weakest: float
    strongest: float
    monotone: bool
    bounded: bool
