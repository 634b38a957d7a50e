"""Proposals at bounded rates, chosen by a scan, for a world of one place."""

import math

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import exponential, uniform
from epimesa.engine.basics import next_touched
from epimesa.engine.run import Run
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.brackets import bound, centre, choose_width, new_bounds, propose
from epimesa.schedulers.exact_loop import exact_loop
from epimesa.schedulers.scan import Scan, burst, channel_at, find_coefficients, new_scan, prepare_bursts
from epimesa.schedulers.tokens import token_loop

_MOST_SCANNED = 16


@kernel
def _rebound(run: Run, scan: Scan) -> None:
    centre(run, scan.bounds, 0)
    bound(run, scan.bounds, 0)
    total = 0.0
    for channel in range(run.channels.with_rate):
        scan.starts[channel] = total
        total += scan.bounds.ceilings[channel]
    scan.total, scan.mean_wait = total, 1 / total
    if scan.in_bursts:
        find_coefficients(run, scan)


@kernel
def _restart(run: Run, scan: Scan) -> None:
    choose_width(run, scan.bounds)
    prepare_bursts(run, scan)
    _rebound(run, scan)


@inline
def _next_time(run: Run, scan: Scan) -> float:
    if scan.has_drawn:
        scan.has_drawn = False
        return run.next_event
    if run.touched_count:
        next_touched(run)
        _rebound(run, scan)
    return run.t + exponential(run.what) * scan.mean_wait if scan.total > 0 else math.inf


@inline
def _act(run: Run, scan: Scan) -> None:
    if scan.in_bursts:
        burst(run, scan)
        return
    point = uniform(run.what) * scan.total
    chosen = channel_at(scan.starts, run.channels.with_rate, point)
    propose(run, scan.bounds, 0, chosen, point - scan.starts[chosen])


_loop = exact_loop(Scan, _restart, _next_time, _act)


@entry
def _advance(run: Run, scan: Scan) -> None:
    _loop(run, scan)


class RejectionMethod(Scheduler):
    """Exact: events are proposed at upper bounds on their rates, and thinned.

    The bounds need updating only now and then, which makes this the fastest method for most models. The
    cost of an event does not grow with the number of cities.
    """

    def _loop(self, system: System) -> Loop:
        channels = len(system.rate_channels)
        if system.place_count > 1 or channels > _MOST_SCANNED:
            return token_loop(system)
        return Loop(_advance, new_scan(system, new_bounds(system)))
