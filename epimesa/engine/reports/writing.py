"""Writing the counts down at report times."""

import math

from epimesa.compiled.jit import inline, kernel
from epimesa.engine.reports.state import Reports
from epimesa.engine.run import Run


@inline
def next_report_time(reports: Reports) -> float:
    return reports.times[reports.next] if reports.next < reports.count else math.inf


@kernel
def report_before(run: Run, time: float) -> None:
    """Report the counts as they stand for every report time before `time`."""
    reports = run.reports
    counts = run.counts if reports.by_place else run.totals
    count_width = run.state_count * (run.place_count if reports.by_place else 1)
    tally_width = run.group_count * run.tally_width
    while next_report_time(reports) < time:
        start = (reports.first_row + reports.next) * (count_width + tally_width)
        for k in range(count_width):
            reports.rows[start + k] = counts[k]
        for k in range(tally_width):
            reports.rows[start + count_width + k] = run.tallies[k]
        reports.next += 1
