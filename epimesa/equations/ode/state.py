"""The memory that the compiled equations and their solver work on."""

import enum
from collections.abc import Callable

from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.engine.formulas.state import Formulas


class Progress(enum.IntEnum):
    """Why the solver returned."""

    REACHED = 0
    TRIGGERED = 1  # a condition has changed
    TIRED = 2  # the budget of steps is spent
    STIFF = 3
    BAD_VALUE = 4  # a formula is negative or not finite, or shares miss 1
    EXPLODED = 5
    STALLED = 6  # no step is short enough


class Settled(Struct):
    """The formulas that parameters alone settle, for compiled code that changes the parameters."""

    count: int
    formula: Longs
    addresses: Longs  # zero for a parameter's bare name
    argument_start: Longs
    argument: Longs
    arguments: Floats


class Terms(Struct):
    """A plain model as products: `rate` × source, times the count of `by` and the mixing for an infection."""

    count: int
    transitions: int  # these come first
    source: Longs
    target: Longs
    by: Longs
    factors: Longs  # two for each term: the formulas of its share and its relative infectiousness
    channel: Longs
    rate: Floats


class Routes(Struct):
    """Travel. `hops` holds each road's rate for one person: first for the calm, then for the panicking."""

    count: int
    origin: Longs
    target: Longs
    weight: Floats
    rate: int
    strength: int
    lane: Longs  # by state: where its rates start in `hops`, or none if it stays at home
    alarming: Floats
    per_capacity: Floats
    alarm: Floats
    sight_start: Longs
    sight_place: Longs
    sight_weight: Floats
    factor: int
    factor_arguments: Floats
    factor_parameters: Longs
    factor_parameter_count: int
    hops: Floats


class Flows(Struct):
    """The right-hand side. The vector holds counts by place and state, entries by state, then infections."""

    state_count: int
    place_count: int
    pools: int
    params: Floats
    formulas: Formulas
    settled: Settled
    terms: Terms
    routes: Routes
    by_frequency: bool
    exposure_scale: Floats
    arrival_share: Floats
    channel_count: int
    kind: Longs
    source: Longs
    rate: Longs  # a formula; for an exponential duration, its mean
    by_start: Longs
    by_state: Longs
    by_weight: Longs
    reactant_start: Longs
    reactant_state: Longs
    reactant_number: Longs
    outcome_start: Longs
    outcome_count: int
    share: Longs
    target: Longs
    change_start: Longs
    change_state: Longs
    change_by: Floats
    reborn: int  # the state of the newborn who replaces each death, or none
    intensity: Floats  # by place and outcome: the rate for one person of the source, or else the whole rate
    timed_count: int
    timed: Longs  # the formulas that read the time
    timed_places: Longs  # for each: in how many places it must be looked at
    faulty: bool
    fault_time: float
    fault_counts: Floats  # those of the place where a formula last went wrong


class Clocks(Struct):
    """Stages and lives with a law (see `calibration.renewal`). A layer is the vector of `Flows`, and then rows
    with a number for each place."""

    step: float
    cell: int
    layer_size: int
    layer_count: int
    carried: bool  # whether future cells are integrated; if not, one row says how much of them is left
    row_count: int  # those that are integrated
    row_state: Longs
    future_row: int
    head: Longs  # by state: its clock's first row, or none
    hazard: Floats  # by place and state
    exit_count: int
    exit_state: Longs
    exit_flux: Longs
    exit_early: Floats
    exit_future: Longs
    exit_cells: Longs
    exit_kernel: Longs
    kernels: Floats
    outcome_start: Longs
    share: Longs
    target: Longs
    shares: Floats  # by place and outcome
    life_count: int
    life_head: Longs  # layers; the first clock is the newborn's, and the last that of those who arrive
    life_early: Floats


class Degrees(Struct):
    """A contact network for the pairwise approximation: its people in groups of one in-degree."""

    count: int
    incoming: Floats
    outgoing: Floats  # the group's mean
    mutual: float  # the share of edges that have a reverse
    weight: float  # the mean
    # The hazards of the channel at hand, for a person in its source state:
    alone: float  # whatever their neighbours
    per_edge: float  # for each incoming edge, on average
    across: Floats  # by state: across an edge from somebody in it
    at_head: float  # from their other edges, if they are the head of a given one
    at_tail: float


class Solver(Struct):
    """To solve from compiled code: write `flows.params` and `initial`, and call `solver.solve(solver)`.

    If that returns `Progress.REACHED`, `rows` has `width` numbers for each time, laid out as in `Flows`.
    """

    flows: Flows
    slope: Callable[["Solver", float, Floats, Floats], None]
    advance: Callable[["Solver"], int]
    solve: Callable[["Solver"], int]
    clocks: Clocks
    degrees: Degrees
    size: int
    initial: Floats
    capacity_follows: bool  # whether N₀ is the sum of `initial` plus `capacity_offset`
    capacity_offset: float
    rtol: float
    atol: Floats
    rough_atol: float
    largest_count: float
    resolution: float
    budget: int
    steps: int
    patience: float  # a stiff solution gives up if it would take more steps than this
    stiff_steps: int
    t: float
    until: float
    step: float
    y: Floats
    trial: Floats
    ahead: Floats
    k1: Floats
    k2: Floats
    k3: Floats
    k4: Floats
    k5: Floats
    k6: Floats
    k7: Floats
    # The last step's quartic: y + θ (ahead - y + (1 - θ) (bow + θ (skew + (1 - θ) bulge))).
    bow: Floats
    skew: Floats
    bulge: Floats
    time_count: int
    times: Floats
    reported: int
    width: int
    rows: Floats
    condition_count: int
    conditions: Formulas
    conditions_read_time: bool
    holds: Longs
    totals: Floats
