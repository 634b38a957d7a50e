"""What can happen, as compiled code sees it."""

from epimesa.compiled.struct import Floats, Longs, Struct


class Channels(Struct):
    count: int
    with_rate: int
    kind: Longs
    source: Longs
    rate: Longs
    ceiling: Floats  # by group and channel: the rate, or a bound on it until the window ends
    reads_group: Longs
    reads_time: Longs
    reads_counts: Longs
    personal_rate: Longs  # the formula of a rate that reads features
    personal: Longs  # whether people differ in how likely they are to take it, or how it ends
    lane: Longs  # that weighs those who may take it
    shedding_lane: Longs  # that weighs the infectious
    exposed_lane: Longs  # that weighs those who may take it by their exposure on graphs
    plain: Longs  # whether firing is only a change of two counts
    by: Floats  # by group, channel and state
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
    stage_follows_group: Longs  # by state: whether its length is drawn again in another group
    life_follows_group: bool
    follow_group: bool  # whether any length is
    first_death: int
    linear_dt: float  # the step under the linear rule, and otherwise zero
    replacement: int


class Window(Struct):
    """The stretch of time over which rates that read `t` are bounded."""

    varies: bool
    resolution: float
    window_samples: int
    window_first_tick: int
    window_end: float
