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
    argument: Longs  # a parameter's number, or -1 minus that of a column of the groups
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
    infects: Floats
    rate: Floats


class SharedLayers(Struct):
    """The layers of a world of groups or of crowds. Their matrices are added up whenever a weight changes."""

    count: int
    mixing: Longs
    name_start: Longs
    name: Longs  # the parameters whose product is a layer's weight
    entry_start: Longs
    entry_slot: Longs  # where each entry of a layer's matrix lies in `contacts`
    entry_value: Floats
    start: Longs  # of each row of the sum
    other: Longs
    contacts: Floats
    crowds: Floats  # by mixing: the summed weight of the layers without a matrix
    per_capacity: float
    infectiousness: Floats  # by group
    prevalence: Floats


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
    """The right-hand side. The vector holds counts by place and state, entries by group and state, and then
    infections by group. A world without groups counts as one."""

    state_count: int
    place_count: int
    pools: int
    group_count: int
    width: int
    birthplace: int
    params: Floats
    formulas: Formulas
    settled: Settled
    terms: Terms
    routes: Routes
    layers: SharedLayers
    exposure: Floats  # by place, for the infection at hand
    by_frequency: bool
    exposure_scale: Floats
    arrival_share: Floats
    channel_count: int
    kind: Longs
    source: Longs
    rate: Longs  # a formula; for an exponential duration, its mean
    is_spread: Longs  # whether the places share its rate by their sizes
    by_start: Longs
    by_state: Longs
    by_weight: Longs
    by_load: Longs  # its number among the loads, or none
    load_count: int
    loads: Floats  # by place and load: the sum over the people
    reactant_start: Longs
    reactant_state: Longs
    reactant_number: Longs
    outcome_start: Longs
    outcome_count: int
    share: Longs
    target: Longs
    infects: Longs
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
    fault_place: int
    fault_counts: Floats  # those of the place where a formula last went wrong


class Clocks(Struct):
    """Stages and lives with a law (see `equations.renewal`). A layer is the vector of `Flows`, and then rows
    with a number for each place."""

    step: float
    cell: int
    layer_size: int
    layer_count: int
    carried: bool  # whether future cells are integrated; if not, one row says how much of them is left
    row_count: int  # those that are integrated
    row_state: Longs
    future_row: int
    stage_count: int
    stage_head: Longs  # the first row of each clock
    head: Longs  # by place and state: the first row of the clock that people enter there, or none
    hazard: Floats  # by place and state
    exit_count: int
    exit_state: Longs
    exit_head: Longs
    exit_load: Longs  # the load that it stands for, or none if people do leave by it
    exit_flux: Longs
    exit_early: Floats
    exit_future: Longs
    exit_cells: Longs
    exit_kernel: Longs
    kernels: Floats
    outcome_start: Longs
    share: Longs
    target: Longs
    infects: Longs
    shares: Floats  # by place and outcome
    life_count: int
    life_head: Longs  # layers
    life_of: Longs  # two for each place: the clock of the newborn, and that of those who arrive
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
