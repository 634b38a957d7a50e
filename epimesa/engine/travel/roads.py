"""Travel between places.

With panic, a road's rate changes with every case at either end. Exact schedulers therefore work with a
ceiling that holds while each place's alarm stays in a band, and a hop is accepted with probability
rate/ceiling. A neighbour's rates need an update only when an alarm leaves its band.
"""

import enum
import math

import numpy as np

from epimesa.compiled.functions import call_native
from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.machine import prefetch
from epimesa.compiled.random import uniform
from epimesa.compiled.struct import Longs
from epimesa.compiled.sumtree import tree_pick, tree_set, tree_store, tree_sum, tree_total, tree_weight
from epimesa.engine.basics import fail, is_usable, pool_of, touch
from epimesa.engine.formulas.evaluation import evaluate
from epimesa.engine.run import NONE, Fault, Run, Status
from epimesa.engine.travel.state import Roads
from epimesa.support.errors import LARGEST_COUNT

# A band is as wide as adds about this much to a factor that grows like strength × alarm.
_FACTOR_SLACK = 0.1
_WIDEST_BAND = 0.05
# Of updating one road, against rejecting one hop.
_UPDATE_COST = 1.5
_ROUNDING = 1 + 1e-9
_CALM, _PANIC = 0, 1


class FactorArgument(enum.IntEnum):
    HERE = 0
    THERE = 1
    STRENGTH = 2


@inline
def _tree(roads: Roads, place: int, panic: int) -> int:
    return 2 * (roads.start[place] + panic * roads.count)


@inline
def degree(roads: Roads, place: int) -> int:
    return roads.start[place + 1] - roads.start[place]


@inline
def outflow(roads: Roads, place: int, state: int) -> float:
    """The summed weight of a place's roads, at most, for a person in this state."""
    return roads.outflow[2 * place + roads.panicking[state]]


@kernel
def _fail_factor(run: Run, road: int, factor: float) -> None:
    for k in range(run.roads.factor_argument_count if run.status != Status.FAILED else 0):
        run.failure.arguments[k] = run.roads.factor_arguments[k]
    fail(run, Fault.FACTOR, road, factor)


@inline
def _road_rate(run: Run, road: int, own: Longs, others: Longs, strength: float) -> float:
    roads = run.roads
    origin = roads.origin[road]
    there = 0.0
    for k in range(roads.sight_start[road], roads.sight_start[road + 1]):
        there += roads.sight_weight[k] * others[roads.sight_place[k]]
    roads.factor_arguments[FactorArgument.HERE.value] = own[origin] * roads.per_capacity[origin]
    roads.factor_arguments[FactorArgument.THERE.value] = there
    roads.factor_arguments[FactorArgument.STRENGTH.value] = strength
    factor = call_native(roads.factor, roads.factor_arguments)
    if is_usable(factor):
        return roads.weight[road] * factor
    _fail_factor(run, road, factor)
    return 0.0


@inline
def panic_rate(run: Run, road: int, strength: float) -> float:
    """A road's weight times its panic factor, as things stand."""
    return _road_rate(run, road, run.roads.alarm, run.roads.alarm, strength)


@inline
def _bound(run: Run, road: int) -> float:
    """A panicking person's ceiling on this road. The share of it that is certain is noted on the way."""
    roads = run.roads
    ceiling = floor = _road_rate(run, road, roads.alarm_high, roads.alarm_low, roads.strongest)
    if roads.monotone:
        floor = _road_rate(run, road, roads.alarm_low, roads.alarm_high, roads.weakest)
        if floor > ceiling * _ROUNDING:
            fail(run, Fault.NOT_MONOTONE, road, math.nan)
    elif roads.weakest < roads.strongest:
        ceiling, floor = max(ceiling, panic_rate(run, road, roads.weakest)), 0.0
    roads.certain[road] = floor / ceiling if ceiling else 1.0
    return ceiling


@inline
def _is_uneasy(roads: Roads, road: int, ceiling: float) -> bool:
    """Whether panic may make a difference on this road."""
    return (roads.certain[road] < 1) | (ceiling != roads.weight[road])


@inline
def _half_band(roads: Roads, place: int) -> int:
    """Wide bands waste proposals in proportion to their width, and narrow ones need many updates.

    Hops shake an alarm out of a band of width w after about w² of them, so the two costs meet at a cube root.
    """
    alarm = roads.alarm[place]
    if alarm == 0 or not roads.monotone:
        return 0
    watchers = roads.watcher_start[place + 1] - roads.watcher_start[place]
    shaken = min(np.cbrt(_UPDATE_COST * alarm * max(watchers, 1) / roads.strongest), alarm)
    return int(max(shaken, min(_FACTOR_SLACK / roads.strongest, _WIDEST_BAND) / roads.per_capacity[place]))


@inline
def _centre_band(run: Run, place: int) -> None:
    roads = run.roads
    alarm, slack = roads.alarm[place], _half_band(roads, place)
    if alarm:
        roads.first_alarm[place] = min(roads.first_alarm[place], run.t)
    roads.alarm_low[place], roads.alarm_high[place] = max(alarm - slack, 0), alarm + slack
    if roads.first_alarm[place] < math.inf and not (roads.bounded and roads.factor):
        roads.alarm_low[place], roads.alarm_high[place] = 0, LARGEST_COUNT  # nothing reads this band


@entry
def move_band(run: Run, place: int) -> None:
    """Follow an alarm that has left its band, and update the roads that watch it."""
    roads = run.roads
    _centre_band(run, place)
    if not roads.bounded:
        return
    for k in range(roads.watcher_start[place], roads.watcher_start[place + 1]):
        road = roads.watchers[k]
        origin = roads.origin[road]
        tree, leaves, leaf = _tree(roads, origin, _PANIC), degree(roads, origin), road - roads.start[origin]
        old = tree_weight(roads.trees, tree, leaves, leaf)
        roads.uneasy[origin] -= _is_uneasy(roads, road, old)
        ceiling = _bound(run, road)
        roads.uneasy[origin] += _is_uneasy(roads, road, ceiling)
        roads.fan[2 * origin + _PANIC] = 0.0 if roads.uneasy[origin] else roads.fan[2 * origin + _CALM]
        if ceiling != old:
            tree_set(roads.trees, tree, leaves, leaf, ceiling)
            roads.outflow[2 * origin + _PANIC] = tree_total(roads.trees, tree)
            touch(run, origin)
    run.budget -= roads.watcher_start[place + 1] - roads.watcher_start[place]


@entry
def count_alarms(run: Run) -> None:
    roads = run.roads
    for place in range(run.place_count):
        roads.alarm[place] = 0
        for state in range(run.state_count):
            roads.alarm[place] += roads.alarming[state] * run.counts[pool_of(run, place, state)]
        _centre_band(run, place)


@kernel
def _bound_place(run: Run, place: int) -> None:
    roads = run.roads
    first, leaves = roads.start[place], degree(roads, place)
    are_alike, roads.uneasy[place] = True, 0
    for leaf in range(leaves):
        weight = roads.weight[first + leaf]
        ceiling = _bound(run, first + leaf) if roads.factor else weight
        are_alike &= weight == roads.weight[first]
        roads.uneasy[place] += _is_uneasy(roads, first + leaf, ceiling)
        tree_store(roads.trees, _tree(roads, place, _CALM), leaves, leaf, weight)
        tree_store(roads.trees, _tree(roads, place, _PANIC), leaves, leaf, ceiling)
    for panic in (_CALM, _PANIC):
        tree_sum(roads.trees, _tree(roads, place, panic), leaves)
        roads.outflow[2 * place + panic] = tree_total(roads.trees, _tree(roads, place, panic))
        roads.fan[2 * place + panic] = leaves if are_alike and not (panic and roads.uneasy[place]) else 0


@entry
def bound_all_roads(run: Run) -> None:
    run.roads.bounded = True
    run.count_alarms(run)
    for place in range(run.place_count):
        if degree(run.roads, place):
            _bound_place(run, place)
    run.budget -= run.roads.count


@kernel
def _is_taken(run: Run, road: int, height: float) -> bool:
    """Whether a panicking person's rate on the road is above this share of its ceiling."""
    roads = run.roads
    origin = roads.origin[road]
    tree, leaf = _tree(roads, origin, _PANIC), road - roads.start[origin]
    ceiling = tree_weight(roads.trees, tree, degree(roads, origin), leaf)
    rate = panic_rate(run, road, evaluate(run, roads.strength, NONE, NONE, run.t))
    if rate > ceiling * _ROUNDING:
        fail(run, Fault.NOT_MONOTONE, road, math.nan)
        return False
    return height * ceiling < rate


@inline
def destination_at(run: Run, place: int, state: int, direction: float) -> int:
    """Where a person who sets out arrives, or none if the hop is rejected. `direction` is uniform up to 1."""
    roads = run.roads
    panic = roads.panicking[state]
    fan = roads.fan[2 * place + panic]
    if fan:
        return roads.target[roads.start[place] + int(direction * fan)]
    tree, leaves = _tree(roads, place, panic), degree(roads, place)
    road = roads.start[place] + tree_pick(
        roads.trees, tree, leaves, direction * tree_total(roads.trees, tree)
    )
    if panic:
        height = uniform(run.what)
        if height >= roads.certain[road] and not _is_taken(run, road, height):
            return NONE
    return roads.target[road]


@inline
def destination(run: Run, place: int, state: int) -> int:
    return destination_at(run, place, state, uniform(run.what))


@inline
def fetch_roads(roads: Roads, place: int) -> None:
    """Ask memory for what a hop from this place will read first."""
    prefetch(roads.fan, 2 * place)
    prefetch(roads.target, roads.start[place])
