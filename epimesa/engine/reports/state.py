"""What a run writes down, as compiled code sees it."""

from epimesa.compiled.struct import Floats, Longs, Struct


class Reports(Struct):
    """Rows of counts followed by tallies, one for each report time."""

    next: int
    count: int
    first_row: int
    by_place: bool
    times: Floats
    rows: Longs


class Log(Struct):
    """A table that grows. Each kind of log names its own columns."""

    on: bool
    size: int
    capacity: int
    name: int
    entries: Floats
