"""Travel between places.

With panic, a road's rate changes with every case at either end. Exact schedulers therefore work with a
ceiling that holds while each place's alarm stays in a band, and a hop is accepted with probability
rate/ceiling. A neighbour's rates need an update only when an alarm leaves its band.
"""

import enum
import math

from epimesa.compiled.functions import call_native
from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.random import uniform
from epimesa.compiled.struct import Longs
from epimesa.compiled.sumtree import tree_pick, tree_set, tree_store, tree_sum, tree_total, tree_weight
from epimesa.engine.basics import fail, is_usable, pool_of, touch
from epimesa.engine.formulas import evaluate
from epimesa.engine.state import NONE, Fault, Roads, Run, Status

# A band is as wide as adds about this much to a factor that grows like strength × alarm.
_FACTOR_SLACK = 0.25
_WIDEST_BAND = 0.05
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
def _blame_factor(run: Run, road: int, factor: float) -> None:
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
    _blame_factor(run, road, factor)
    return 0.0


@inline
def panic_rate(run: Run, road: int, strength: float) -> float:
    """A road's weight times its panic factor, as things stand."""
    return _road_rate(run, road, run.roads.alarm, run.roads.alarm, strength)


@inline
def _ceiling(run: Run, road: int) -> float:
    roads = run.roads
    ceiling = _road_rate(run, road, roads.alarm_high, roads.alarm_low, roads.strongest)
    if roads.strength_varies and not roads.monotone:
        return max(ceiling, panic_rate(run, road, roads.weakest))
    return ceiling


@inline
def _centre_band(run: Run, place: int) -> None:
    roads = run.roads
    alarm = roads.alarm[place]
    if alarm:
        roads.first_alarm[place] = min(roads.first_alarm[place], run.t)
    slack = 0
    if alarm and roads.monotone:
        slack = int(min(_FACTOR_SLACK / roads.strongest, _WIDEST_BAND) / roads.per_capacity[place])
    roads.alarm_low[place] = max(alarm - slack, 0)
    roads.alarm_high[place] = alarm + slack


@kernel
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
        ceiling = _ceiling(run, road)
        if ceiling != tree_weight(roads.trees, tree, leaves, leaf):
            tree_set(roads.trees, tree, leaves, leaf, ceiling)
            roads.outflow[2 * origin + _PANIC] = tree_total(roads.trees, tree)
            touch(run, origin)


@kernel
def count_alarms(run: Run) -> None:
    roads = run.roads
    for place in range(run.place_count):
        roads.alarm[place] = 0
        for state in range(run.state_count):
            roads.alarm[place] += roads.alarming[state] * run.counts[pool_of(run, place, state)]
        _centre_band(run, place)


@kernel
def bound_all_roads(run: Run) -> None:
    roads = run.roads
    roads.bounded = True
    count_alarms(run)
    for place in range(run.place_count):
        first, leaves = roads.start[place], degree(roads, place)
        for panic in range(2 if leaves else 0):
            tree = _tree(roads, place, panic)
            for leaf in range(leaves):
                weight = _ceiling(run, first + leaf) if panic and roads.factor else roads.weight[first + leaf]
                tree_store(roads.trees, tree, leaves, leaf, weight)
            tree_sum(roads.trees, tree, leaves)
            roads.outflow[2 * place + panic] = tree_total(roads.trees, tree)


@inline
def destination(run: Run, place: int, state: int) -> int:
    """Where a person who sets out arrives, or none if the hop is rejected."""
    roads = run.roads
    panic = roads.panicking[state]
    tree, leaves = _tree(roads, place, panic), degree(roads, place)
    leaf = tree_pick(roads.trees, tree, leaves, uniform(run.what) * outflow(roads, place, state))
    road = roads.start[place] + leaf
    if panic:
        ceiling = tree_weight(roads.trees, tree, leaves, leaf)
        rate = panic_rate(run, road, evaluate(run, roads.strength, NONE, NONE, run.t))
        if rate < ceiling and uniform(run.what) * ceiling >= rate:
            return NONE
        if rate > ceiling * _ROUNDING:
            fail(run, Fault.NOT_MONOTONE, road, math.nan)
            return NONE
    return roads.target[road]
