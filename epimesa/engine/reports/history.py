"""The rows that a run has reported, and its logs."""

import math

import numpy as np

from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.basics import LOG_WIDTH
from epimesa.engine.reports.state import Log, Reports
from epimesa.engine.run import Run
from epimesa.support.memory import check_fits, enlarged

_FIRST_LOG_SIZE = 256
_SAME_REPORT = 1e-9


def grid_decimals(spacing: float) -> int:
    """The decimals to which multiples of `spacing` are rounded, so that 3 × 0.1 is 0.3."""
    return 10 - math.floor(math.log10(spacing))


def report_count(every: float, until: float) -> int:
    return math.floor(until / every + _SAME_REPORT) + 1


def report_time(every: float, row: int) -> float:
    scale = 10.0 ** grid_decimals(every)
    return round(row * every * scale) / scale


def report_times(every: float, count: int) -> Floats:
    scale = 10.0 ** grid_decimals(every)
    return np.rint(np.arange(count) * every * scale) / scale


def snapped(every: float, until: float) -> float:
    """`until`, moved onto the report time that it misses only by rounding."""
    last = report_time(every, report_count(every, until) - 1)
    return last if abs(last - until) <= _SAME_REPORT * every else until


def row_width(run: Run) -> int:
    return len(run.counts if run.reports.by_place else run.totals) + len(run.tallies)


def check_rows_fit(rows: int, width: int) -> None:
    # Tables made from the rows take as much again.
    check_fits(16 * rows * (width + 1), f"{rows:,} report rows", "Raise report_every, or run for less long.")


def no_reports(by_place: bool) -> Reports:
    return Reports(by_place=by_place, times=np.zeros(0), rows=np.zeros(0, np.int64))


def open_reports(run: Run, every: float, until: float) -> None:
    """Make room for the reports up to `until`."""
    reports, count = run.reports, report_count(every, until)
    if count > len(reports.times):
        width, size = row_width(run), max(count, 2 * len(reports.times))
        check_rows_fit(count, width)
        reports.assign(times=report_times(every, size), rows=enlarged(reports.rows, size * width))
    reports.count = count


def current_row(run: Run) -> Longs:
    return np.concatenate([run.counts if run.reports.by_place else run.totals, run.tallies])


def close_report(run: Run) -> None:
    """Report the present moment, if it is a report time. The loops leave that to Python, after hooks."""
    reports = run.reports
    if reports.next < reports.count and reports.times[reports.next] <= run.t:
        row = current_row(run)
        reports.rows[reports.next * len(row) : (reports.next + 1) * len(row)] = row
        reports.next += 1


def reported(run: Run) -> tuple[Floats, Longs]:
    """The times and rows so far."""
    reports, width = run.reports, row_width(run)
    return reports.times[: reports.next], reports.rows[: reports.next * width].reshape(-1, width)


def grow_log(log: Log) -> None:
    capacity = max(2 * log.capacity, _FIRST_LOG_SIZE)
    check_fits(
        16 * capacity * LOG_WIDTH, f"A log of {capacity:,} events", "Switch it off, or log a shorter run."
    )
    log.assign(entries=enlarged(log.entries, capacity * LOG_WIDTH), capacity=capacity)


def log_entries(log: Log) -> Floats:
    return log.entries[: log.size * LOG_WIDTH].reshape(-1, LOG_WIDTH)
