"""The log-posterior, compiled: priors, the ODE and the likelihood, up to a constant."""

import enum
import math

from epimesa.calibration.inference.noise import Scatter
from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.disease.durations import Law
from epimesa.equations.ode.state import Progress, Solver
from epimesa.results.delays import fill_shares, reported_by

# Below this dispersion, the difference of two log-gammas has lost more digits than Stirling's series does.
_NEARLY_POISSON = 1e-4
NO_DELAY = -1


class Family(enum.IntEnum):
    """Densities of z = (value − location) / scale, with two numbers a and b."""

    BETA = 0  # zᵃ (1 − z)ᵇ
    GAMMA = 1  # zᵃ exp(−zᵇ)
    NORMAL = 2
    LOG_NORMAL = 3  # log z has the standard deviation a
    STUDENT = 4  # a degrees of freedom


class PriorTable(Struct):
    count: int
    low: Floats
    high: Floats
    family: Longs
    first: Floats
    second: Floats
    location: Floats
    scale: Floats


class SeriesTable(Struct):
    """The observations. A series' level is the sum of some `columns` in a row of the solution."""

    count: int
    start: Longs
    column_start: Longs
    columns: Longs
    is_flow: Longs
    noise: Longs
    share_slot: Longs
    width_slot: Longs
    row: Longs
    row_before: Longs
    seen: Floats
    means: Floats
    delay_law: Longs
    delay_slots: Longs  # two for each series
    looks_back: Longs  # whether the level before time 0 is the first one, rather than zero
    step: float
    grid_count: int
    grid_row: Longs
    grid_levels: Floats
    delay_shares: Floats
    weekday_slots: Longs  # seven for each series
    has_weekdays: Longs
    days: Floats  # seven for each observation


class Target(Struct):
    """`values` holds the point, and then the study's constants."""

    priors: PriorTable
    series: SeriesTable
    values: Floats
    has_solver: bool
    solver: Solver
    param_count: int
    param_axes: Longs
    param_numbers: Longs
    count_axis_count: int
    count_axes: Longs
    count_offset: Floats
    count_directions: Floats


@inline
def _unfold(priors: PriorTable, k: int, position: float) -> tuple[float, float]:
    """The value at a position, and the log of how fast it changes there."""
    low, high = priors.low[k], priors.high[k]
    if low > -math.inf and high < math.inf:
        odds = math.exp(-abs(position))
        gap = (high - low) * odds / (1 + odds)
        return high - gap if position > 0 else low + gap, math.log(gap / (1 + odds))
    if low > -math.inf:
        return low + math.exp(position), position
    if high < math.inf:
        return high - math.exp(-position), -position
    return position, 0.0


@inline
def _times_log(factor: float, value: float) -> float:
    return factor * math.log(value) if factor else 0.0


@inline
def _log_law(priors: PriorTable, k: int, value: float) -> float:
    family, a, b = priors.family[k], priors.first[k], priors.second[k]
    z = (value - priors.location[k]) / priors.scale[k]
    if family == Family.BETA:
        return _times_log(a, z) + _times_log(b, 1 - z)
    if family == Family.GAMMA:
        return _times_log(a, z) - math.pow(z, b)
    if family == Family.NORMAL:
        return -z * z / 2
    if family == Family.LOG_NORMAL:
        return -math.log(z) - (math.log(z) / a) ** 2 / 2
    return -(a + 1) / 2 * math.log1p(z * z / a)


@entry
def unfold_all(priors: PriorTable, rows: int, positions: Floats, stretches: Floats) -> None:
    """Turn rows of positions into points, and add up the log of each row's stretching."""
    for k in range(rows * priors.count):
        positions[k], stretch = _unfold(priors, k % priors.count, positions[k])
        stretches[k // priors.count] += stretch


@entry
def log_priors(priors: PriorTable, rows: int, positions: Floats, levels: Floats) -> None:
    """Turn rows of positions into points, and add up the log-prior of each row's position."""
    for k in range(rows * priors.count):
        axis = k % priors.count
        positions[k], stretch = _unfold(priors, axis, positions[k])
        is_inside = priors.low[axis] < positions[k] < priors.high[axis]
        levels[k // priors.count] += (
            stretch + _log_law(priors, axis, positions[k]) if is_inside else -math.inf
        )


@kernel
def _log_prior(target: Target, position: Floats) -> float:
    """Write the point into `values`, and give the prior of its position. It is zero where no data could be."""
    priors, series, total = target.priors, target.series, 0.0
    for k in range(priors.count):
        value, stretch = _unfold(priors, k, position[k])
        if not priors.low[k] < value < priors.high[k]:
            return -math.inf
        target.values[k] = value
        total += stretch + _log_law(priors, k, value)
    for k in range(series.count):
        if not (0 <= target.values[series.share_slot[k]] <= 1 and target.values[series.width_slot[k]] > 0):
            return -math.inf
    return total if total < math.inf else -math.inf


@inline
def log_rising(dispersion: float, seen: float) -> float:
    """The log of Γ(r + seen) / (Γ(r) rˢᵉᵉⁿ), where r is one over the dispersion."""
    size = 1 / dispersion
    if dispersion > _NEARLY_POISSON:
        return math.lgamma(size + seen) - math.lgamma(size) + seen * math.log(dispersion)
    return (size + seen - 0.5) * math.log1p(seen * dispersion) - seen + (1 / (size + seen) - dispersion) / 12


@kernel
def _log_likelihood(target: Target) -> float:
    series, total = target.series, 0.0
    for k in range(series.count):
        noise, width = series.noise[k], target.values[series.width_slot[k]]
        if noise == Scatter.GAUSSIAN:
            total -= (series.start[k + 1] - series.start[k]) * math.log(width)
        for i in range(series.start[k], series.start[k + 1]):
            seen, mean = series.seen[i], series.means[i]
            if noise == Scatter.GAUSSIAN:
                total -= ((seen - mean) / width) ** 2 / 2
            elif noise == Scatter.POISSON:
                total += _times_log(seen, mean) - mean
            else:
                total += _times_log(seen, mean) + log_rising(width, seen)
                total -= (seen + 1 / width) * math.log1p(width * mean)
    return total if total < math.inf else -math.inf


@inline
def _place(target: Target) -> bool:
    """Give the solver the point's parameters and initial counts, and say whether those can be."""
    solver, pools = target.solver, target.solver.flows.pools
    for k in range(target.param_count):
        solver.flows.params[target.param_numbers[k]] = target.values[target.param_axes[k]]
    for pool in range(pools):
        count = target.count_offset[pool]
        for k in range(target.count_axis_count):
            count += target.values[target.count_axes[k]] * target.count_directions[k * pools + pool]
        if count < 0:
            return False
        solver.initial[pool] = count
    return True


@inline
def _level(target: Target, k: int, row: int) -> float:
    series, level = target.series, 0.0
    for j in range(series.column_start[k], series.column_start[k + 1]):
        level += target.solver.rows[row * target.solver.width + series.columns[j]]
    return level


@kernel
def _read_delayed(target: Target, k: int) -> bool:
    series, times, law = target.series, target.solver.times, target.series.delay_law[k]
    mean, second = target.values[series.delay_slots[2 * k]], target.values[series.delay_slots[2 * k + 1]]
    if not (min(mean, second) > 0 or (law == Law.FIXED and mean == 0)):
        return False
    levels, shares, step = series.grid_levels, series.delay_shares, series.step
    length = fill_shares(law, mean, second, step, series.grid_count, shares)
    for point in range(series.grid_count):
        levels[point] = _level(target, k, series.grid_row[point])
    before = levels[0] if series.looks_back[k] else 0.0
    for i in range(series.start[k], series.start[k + 1]):
        series.means[i] = reported_by(levels, before, shares, length, times[series.row[i]] / step)
        if series.is_flow[k]:
            series.means[i] -= reported_by(levels, before, shares, length, times[series.row_before[i]] / step)
    return True


@kernel
def _weigh_days(target: Target, k: int) -> bool:
    series, total = target.series, 0.0
    for day in range(7):
        weight = target.values[series.weekday_slots[7 * k + day]]
        total += weight if weight >= 0 else -math.inf
    for i in range(series.start[k], series.start[k + 1]):
        weight = 0.0
        for day in range(7):
            weight += series.days[7 * i + day] * target.values[series.weekday_slots[7 * k + day]]
        series.means[i] *= 7 * weight / total
    return total > 0


@inline
def _read_means(target: Target) -> bool:
    """Write the expected observations, and say whether the observables accept the point."""
    series = target.series
    for k in range(series.count):
        is_delayed = series.delay_law[k] != NO_DELAY
        if is_delayed and not _read_delayed(target, k):
            return False
        for i in range(series.start[k], series.start[k + 1]):
            level = series.means[i]
            if not is_delayed:
                before = _level(target, k, series.row_before[i]) if series.is_flow[k] else 0.0
                level = _level(target, k, series.row[i]) - before
            series.means[i] = max(level, 0.0) * target.values[series.share_slot[k]]
        if series.has_weekdays[k] and not _weigh_days(target, k):
            return False
    return True


@entry
def log_posterior(target: Target, position: Floats) -> float:
    """NaN asks Python to write the `means` for `values`, and to call `log_posterior_given_means`."""
    prior = _log_prior(target, position)
    if prior == -math.inf or (target.has_solver and not _place(target)):
        return -math.inf
    if not target.has_solver or target.solver.solve(target.solver) != Progress.REACHED:
        return math.nan
    return prior + _log_likelihood(target) if _read_means(target) else -math.inf


@entry
def log_posterior_given_means(target: Target, position: Floats) -> float:
    return _log_prior(target, position) + _log_likelihood(target)
