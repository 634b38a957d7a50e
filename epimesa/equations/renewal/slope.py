"""The compiled renewal equations: their right-hand side within a cell, and the turn to the next cell."""

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Kind
from epimesa.engine.run import NONE
from epimesa.equations.ode.flows import add_travel, weigh
from epimesa.equations.ode.state import Clocks, Flows, Progress, Solver
from epimesa.equations.ode.values import born_in, check_total_share, entries_at, evaluate, infections_at
from epimesa.equations.renewal.cells import AGED, CELL, FIRST_EXIT, FLUX, FRESH, LEFT, TILT

# Times this close, in cells, are the same.
SAME_TIME = 1e-9
_ROWS_A_STEP = 200


@inline
def _row(flows: Flows, layer: int, row: int) -> int:
    """Where a row starts, in the layer that starts at `layer`."""
    return layer + flows.width + row * flows.place_count


@inline
def _enter(
    flows: Flows, clocks: Clocks, slope: Floats, layer: int, place: int, state: int, flow: float
) -> None:
    pool = place * flows.state_count + state
    slope[layer + pool] += flow
    if clocks.head[pool] != NONE:
        slope[_row(flows, layer, clocks.head[pool] + FRESH) + place] += flow
    if layer == 0:
        slope[entries_at(flows, place, state)] += flow


@kernel
def _join(
    flows: Flows, clocks: Clocks, slope: Floats, origin: int, state: int, flow: float, newborn: bool
) -> None:
    """Bring in new people."""
    place = born_in(flows, origin) if newborn else origin
    _enter(flows, clocks, slope, 0, place, state, flow)
    if clocks.life_count:
        fresh = clocks.life_head[clocks.life_of[2 * place + (0 if newborn else 1)]] + FRESH
        _enter(flows, clocks, slope, fresh * clocks.layer_size, place, state, flow)


@inline
def _follow_rates(flows: Flows, clocks: Clocks, y: Floats, slope: Floats, layer: int, place: int) -> None:
    first = place * flows.state_count
    for channel in range(flows.channel_count):
        source, kind = flows.source[channel], flows.kind[channel]
        for outcome in range(flows.outcome_start[channel], flows.outcome_start[channel + 1]):
            intensity, target = flows.intensity[place * flows.outcome_count + outcome], flows.target[outcome]
            if source == NONE:
                if layer == 0:
                    _join(flows, clocks, slope, place, target, intensity, kind == Kind.BIRTH)
                continue
            flow = intensity * y[layer + first + source]
            slope[layer + first + source] -= flow
            target = flows.reborn if kind == Kind.DEATH else target
            if target != NONE:
                where = born_in(flows, place) if kind == Kind.DEATH else place
                _enter(flows, clocks, slope, layer, where, target, flow)
            if layer == 0:
                clocks.hazard[first + source] += intensity
                slope[infections_at(flows, place)] += flow * flows.infects[outcome]


@inline
def _exit_flow(flows: Flows, clocks: Clocks, y: Floats, layer: int, place: int, k: int) -> float:
    fresh = y[_row(flows, layer, clocks.exit_head[k] + FRESH) + place]
    return y[_row(flows, layer, clocks.exit_flux[k] + FLUX) + place] + clocks.exit_early[k] * fresh


@inline
def _sum_loads(flows: Flows, clocks: Clocks, y: Floats) -> None:
    for k in range(flows.place_count * flows.load_count):
        flows.loads[k] = 0.0
    for k in range(clocks.exit_count):
        for place in range(0 if clocks.exit_load[k] == NONE else flows.place_count):
            flows.loads[place * flows.load_count + clocks.exit_load[k]] += _exit_flow(
                flows, clocks, y, 0, place, k
            )


@inline
def _follow_clocks(
    flows: Flows, clocks: Clocks, t: float, y: Floats, slope: Floats, layer: int, place: int
) -> None:
    first, outcomes = place * flows.state_count, clocks.outcome_start[clocks.exit_count]
    for k in range(clocks.exit_count):
        state, flux = clocks.exit_state[k], clocks.exit_flux[k]
        slope[_row(flows, layer, flux + FLUX) + place] += y[_row(flows, layer, flux + TILT) + place]
        if clocks.exit_load[k] != NONE:
            continue
        flow = _exit_flow(flows, clocks, y, layer, place, k)
        slope[layer + first + state] -= flow
        total = 0.0
        for outcome in range(clocks.outcome_start[k], clocks.outcome_start[k + 1]):
            if layer == 0:
                clocks.shares[place * outcomes + outcome] = evaluate(
                    flows, clocks.share[outcome], y, place, t
                )
            share = clocks.shares[place * outcomes + outcome]
            _enter(flows, clocks, slope, layer, place, clocks.target[outcome], share * flow)
            if layer == 0 and clocks.infects[outcome]:
                slope[infections_at(flows, place)] += share * flow
            total += share
        check_total_share(flows, total, t)
    for stage in range(clocks.stage_count):
        head = _row(flows, layer, clocks.stage_head[stage]) + place
        slope[head + AGED * flows.place_count] += y[head + FRESH * flows.place_count]


@inline
def _carry(flows: Flows, clocks: Clocks, y: Floats, slope: Floats, layer: int) -> None:
    """Let the rows share the fate of their states."""
    for row in range(clocks.row_count):
        start, state = _row(flows, layer, row), clocks.row_state[row]
        for place in range(flows.place_count):
            slope[start + place] -= clocks.hazard[place * flows.state_count + state] * y[start + place]
        if flows.routes.count:
            add_travel(flows, state, y, slope, start, 1)
    for state in range(flows.state_count if flows.routes.count else 0):
        add_travel(flows, state, y, slope, layer + state, flows.state_count)


@kernel
def _follow_life(flows: Flows, clocks: Clocks, y: Floats, slope: Floats, life: int) -> None:
    size, head, early = clocks.layer_size, clocks.life_head[life], clocks.life_early[life]
    fresh, aged = (head + FRESH) * size, (head + AGED) * size
    flux, tilt = (head + FIRST_EXIT + FLUX) * size, (head + FIRST_EXIT + TILT) * size
    for k in range(size):
        slope[k] -= y[flux + k] + early * y[fresh + k]
        slope[flux + k] += y[tilt + k]
        slope[aged + k] += y[fresh + k]
    for pool in range(0 if flows.reborn == NONE else flows.pools):
        deaths = y[flux + pool] + early * y[fresh + pool]
        _join(flows, clocks, slope, pool // flows.state_count, flows.reborn, deaths, True)


@entry
def renewal_slope(solver: Solver, t: float, y: Floats, slope: Floats) -> None:
    flows, clocks = solver.flows, solver.clocks
    _sum_loads(flows, clocks, y)
    weigh(flows, t, y)
    for k in range(solver.size):
        slope[k] = 0.0
    for pool in range(flows.pools):
        clocks.hazard[pool] = 0.0
    for number in range(clocks.layer_count):
        layer = number * clocks.layer_size
        for place in range(flows.place_count):
            _follow_rates(flows, clocks, y, slope, layer, place)
            _follow_clocks(flows, clocks, t, y, slope, layer, place)
        _carry(flows, clocks, y, slope, layer)
    for life in range(clocks.life_count):
        _follow_life(flows, clocks, y, slope, life)


@inline
def _turn_exit(flows: Flows, clocks: Clocks, y: Floats, layer: int, place: int, k: int) -> None:
    """Book those who entered during the cell, and move every cell one nearer."""
    places, kernels, start = flows.place_count, clocks.kernels, clocks.exit_kernel[k]
    head = _row(flows, layer, clocks.exit_head[k]) + place
    fresh, aged = y[head + FRESH * places], y[head + AGED * places]
    left = 1.0 if clocks.carried else y[head + LEFT * places]
    present = _row(flows, layer, clocks.exit_flux[k]) + place
    future, rows = (
        _row(flows, layer, clocks.future_row + clocks.exit_future[k]) + place,
        CELL * clocks.exit_cells[k],
    )
    for row in range(rows):
        value = (
            left * y[future + row * places]
            + fresh * kernels[start + row]
            + aged * kernels[start + rows + row]
        )
        y[present + row * places if row < CELL else future + (row - CELL) * places] = value
    for row in range(rows - CELL, rows):
        y[future + row * places] = 0.0


@kernel
def _turn(solver: Solver) -> None:
    flows, clocks, y = solver.flows, solver.clocks, solver.y
    for number in range(clocks.layer_count):
        layer = number * clocks.layer_size
        for place in range(flows.place_count):
            for k in range(clocks.exit_count):
                _turn_exit(flows, clocks, y, layer, place, k)
            for stage in range(clocks.stage_count):
                head = _row(flows, layer, clocks.stage_head[stage]) + place
                y[head + FRESH * flows.place_count] = y[head + AGED * flows.place_count] = 0.0
                y[head + LEFT * flows.place_count] = 0.0 if clocks.carried else 1.0
    clocks.cell += 1
    solver.budget -= 0 if clocks.carried else clocks.layer_size // _ROWS_A_STEP


@entry
def march(solver: Solver) -> int:
    """As `stepping.advance`, cell by cell. A cell is turned on leaving it, so Python can still edit its end."""
    clocks, goal, progress = solver.clocks, solver.until, Progress.REACHED.value
    while solver.t < goal and progress == Progress.REACHED:
        end = (clocks.cell + 1) * clocks.step
        if solver.t >= end - SAME_TIME * clocks.step:
            _turn(solver)
        else:
            solver.until = goal if goal < end + SAME_TIME * clocks.step else end
            progress = solver.advance(solver)
    solver.until = goal
    return progress
