"""The memory of a run, as compiled code sees it.

A *place* is a city, a group, or the whole of any other world. A *pool* is the people of one state in one
place, and a *cell* is one channel in one place. A *row* is a person. -1 stands for none of any of them.
"""

import enum
from collections.abc import Callable

from epimesa.compiled.random import Stream
from epimesa.compiled.struct import Floats, Longs, Struct
from epimesa.engine.channels.state import Channels, Durations, Outcomes, Window
from epimesa.engine.contacts.state import Contacts
from epimesa.engine.counts.state import Counts
from epimesa.engine.formulas.state import Formulas, Triggers
from epimesa.engine.people.state import People
from epimesa.engine.reports.state import Log, Reports
from epimesa.engine.travel.state import Roads

NONE = -1


class Status(enum.IntEnum):
    RUNNING = 0
    REACHED = 1
    PAUSED = 2  # a hook or a trigger is due
    FAILED = 3


class Request(enum.IntEnum):
    """What compiled code can ask of Python in the middle of a run."""

    POPULATE = 0
    MORE_ROWS = 1
    MORE_LOG = 2
    MORE_NEWCOMERS = 3
    MORE_DURATIONS = 4
    LIFESPAN = 5
    DEATH = 6
    EXPOSE = 7
    MOVE = 8
    INFECTOR = 9
    NEXT_EVENT = 10
    CLUSTER = 11


class Fault(enum.IntEnum):
    PYTHON = 0
    FORMULA = 1
    SHARES = 2
    DURATION = 3
    TOO_SHARP = 4
    NOT_MONOTONE = 5
    PROBABILITY = 6
    EXPLOSION = 7
    CONDITION = 8
    FACTOR = 9


class Failure(Struct):
    fault: int
    culprit: int  # a formula, a channel or a state, as the fault requires
    value: float
    arguments: Floats


class Clock(Struct):
    started: bool
    t: float
    until: float
    next_event: float
    horizon: float  # nothing but events happens before this
    status: int
    budget: int  # work left before returning to Python, so that Ctrl-C is heard
    stale: bool  # whether the scheduler must forget what it has drawn
    steps_done: int


class Streams(Struct):
    """Who is affected is drawn apart from what happens, so tracking people changes no count."""

    seed: int
    what: Stream
    who: Stream
    infector: Stream


class Run(Clock, Streams, Counts, Window):
    params: Floats
    formulas: Formulas
    triggers: Triggers
    channels: Channels
    outcomes: Outcomes
    durations: Durations

    has_roads: bool  # whether places have names, even if nobody travels between them
    roads: Roads
    contacts: Contacts
    tracked: bool
    people: People

    reports: Reports
    events: Log
    cases: Log
    changes: Log
    failure: Failure

    # Reached by address, so that only the models that need them compile them. With cities or groups:
    move_band: "Callable[[Run, int], None]"
    bound_all_roads: "Callable[[Run], None]"
    count_alarms: "Callable[[Run], None]"
    hop: "Callable[[Run, int, int], None]"
    # With conditions:
    check_triggers: "Callable[[Run], None]"
    first_crossing: "Callable[[Run, float], float]"
    # With people:
    keep_appointment: "Callable[[Run], None]"
    relocate: "Callable[[Run, int, int, int], None]"
    welcome: "Callable[[Run, int, bool], int]"
    pick: "Callable[[Run, int, int], int]"
    find_infector: "Callable[[Run, int, int], int]"
    # With layers, or with infectiousness that is each person's own:
    layered_opportunities: "Callable[[Run, Longs, Longs, int, int], float]"
    expose: "Callable[[Run, float], None]"
    pick_exposed: "Callable[[Run, int, int], int]"
    withdraw: "Callable[[Run, int], None]"
    contribute: "Callable[[Run, int, bool], None]"
    recount_contacts: "Callable[[Run], None]"
    renew_contacts: "Callable[[Run], None]"
    python: Callable[[int, int, int], float]


class Workspace(Struct):
    """Stands for any scheduler's own struct, where only its address matters."""
