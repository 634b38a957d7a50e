"""The memory of a run, as compiled code sees it.

A *place* is a city, or the whole of a world without cities. A *pool* is the people of one state in one
place, and a *cell* is one channel in one place. A *row* is a person. -1 stands for none of any of them.
"""

import enum
from collections.abc import Callable

from epimesa.compiled.calendar import Calendar
from epimesa.compiled.random import Stream
from epimesa.compiled.struct import Floats, Ints, Longs, Shorts, Struct

NONE = -1


class Status(enum.IntEnum):
    RUNNING = 0
    REACHED = 1
    PAUSED = 2  # a hook or a trigger is due
    FAILED = 3


class Request(enum.IntEnum):
    """What compiled code can ask of Python in the middle of a run."""

    POPULATE = 0
    MORE_ROWS = 1
    MORE_LOG = 2
    MORE_NEWCOMERS = 3
    MORE_DURATIONS = 4
    LIFESPAN = 5
    FAREWELL = 6
    EXPOSE = 7
    MOVE = 8
    INFECTOR = 9
    NEXT_EVENT = 10


class Fault(enum.IntEnum):
    PYTHON = 0
    FORMULA = 1
    SHARES = 2
    DURATION = 3
    TOO_SHARP = 4
    NOT_MONOTONE = 5
    PROBABILITY = 6
    EXPLOSION = 7
    CONDITION = 8
    FACTOR = 9


class Failure(Struct):
    fault: int
    culprit: int  # a formula, a channel or a state, as the fault requires
    value: float
    arguments: Floats


class Formulas(Struct):
    values: Floats  # of those that parameters alone settle
    addresses: Longs  # of the others
    argument_start: Longs
    argument_source: Longs
    argument_index: Longs
    arguments: Floats  # scratch


class Channels(Struct):
    count: int
    with_rate: int
    kind: Longs
    source: Longs
    rate: Longs
    ceiling: Floats  # the rate, or a bound on it until the window ends
    reads_time: Longs
    reads_counts: Longs
    personal_rate: Longs  # the formula of a rate that reads features
    personal: Longs  # whether people differ in how likely they are to take it, or how it ends
    lane: Longs
    plain: Longs  # whether firing is only a change of two counts
    by: Floats  # by channel and state
    reactant_start: Longs
    reactant_state: Longs
    reactant_number: Longs
    outcome_start: Longs
    exit_start: Longs  # by state, into `exits`
    exits: Longs  # the channels with a rate that take from one state, travel aside


class Outcomes(Struct):
    count: int
    share: Longs
    target: Longs
    change_start: Longs
    change_state: Longs
    change_by: Longs
    shares: Floats  # scratch


class Durations(Struct):
    """By channel: the law and the formulas of its arguments."""

    law: Longs
    first: Longs
    second: Longs
    known_shape: Floats
    mean_over_scale: Floats
    stock: Floats  # draws from SciPy laws
    stock_left: Longs
    timed_start: Longs  # by state, into `timed`
    timed: Longs
    first_death: int
    linear_dt: float  # the step under the linear rule, and otherwise zero
    replacement: int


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


class Log(Struct):
    """A table that grows. Each kind of log names its own columns."""

    on: bool
    size: int
    capacity: int
    name: int
    entries: Floats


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
    newcomers: Floats  # by newcomer: features, then age
    newcomers_left: int
    slot: Ints
    members: Ints
    pool_start: Longs
    pool_size: Longs
    lane_count: int
    lane_channel: Longs
    lane_states: Longs
    infectious_lane: int
    lane_size: int
    lanes: Floats  # sum trees over the pools
    move_count: int  # moves that a fixed step has planned
    move_row: Ints
    move_place: Ints
    move_state: Shorts
    move_parent: Longs
    timed: bool
    mortal: bool
    farewells: bool
    calendar: Calendar
    relocate: "Callable[[Run, int, int, int], None]"
    welcome: "Callable[[Run, bool], int]"
    pick: "Callable[[Run, int, int], int]"
    trace: "Callable[[Run, int, int], int]"


class Triggers(Struct):
    count: int
    reads_time: bool
    formulas: Formulas
    holds: Longs
    due: Longs


class Reports(Struct):
    """Rows of counts followed by tallies, one for each report time."""

    next: int
    count: int
    first_row: int
    by_place: bool
    times: Floats
    rows: Longs


class Run(Struct):
    t: float
    until: float
    next_event: float
    horizon: float  # nothing but events happens before this
    status: int
    budget: int  # work left before returning to Python, so that Ctrl-C is heard
    stale: bool  # whether the scheduler must forget what it has drawn
    steps_done: int
    seed: int
    what: Stream
    who: Stream
    blame: Stream
    state_count: int
    place_count: int
    counts: Longs
    totals: Longs
    initial: Longs
    low: Longs  # a place is touched when a count leaves [low, high]
    high: Longs
    touched_count: int
    touched: Longs
    is_touched: Longs
    last_outcome: int
    tallies: Longs  # how often each outcome happened, then people put into each state by hand
    infected: Longs
    params: Floats
    mixing: int
    exposure_scale: Floats
    arrival_share: Floats
    closed: bool  # whether no event changes the size of a place
    has_roads: bool
    tracked: bool
    varies: bool
    max_count: int
    resolution: float
    window_samples: int
    window_first_tick: int
    window_end: float
    channels: Channels
    outcomes: Outcomes
    formulas: Formulas
    durations: Durations
    roads: Roads
    contacts: Contacts
    people: People
    triggers: Triggers
    reports: Reports
    events: Log
    cases: Log
    changes: Log
    failure: Failure
    python: Callable[[int, int, int], float]


class Workspace(Struct):
    """Stands for any scheduler's own struct, where only its address matters."""
