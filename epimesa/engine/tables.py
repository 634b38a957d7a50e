"""Assembling the memory of a run from a model's description."""

import enum
from collections.abc import Mapping

import numpy as np

from epimesa.compiled.calendar import new_calendar
from epimesa.compiled.functions import Link
from epimesa.compiled.random import Stream
from epimesa.disease.channels import Kind
from epimesa.disease.formula import Formula
from epimesa.engine.channels.events import hop
from epimesa.engine.channels.tables import channel_table, duration_table, outcome_table, plain_channels
from epimesa.engine.contacts.tables import ContactTable
from epimesa.engine.formulas.state import Triggers
from epimesa.engine.formulas.tables import FormulaTable
from epimesa.engine.geography import SparseRows, Travel
from epimesa.engine.people.state import People
from epimesa.engine.reports.history import no_reports
from epimesa.engine.reports.state import Log
from epimesa.engine.run import NONE, Failure, Run
from epimesa.engine.setup import Loop, Setup
from epimesa.engine.system import INFECTIOUSNESS
from epimesa.engine.travel.roads import bound_all_roads, count_alarms, move_band
from epimesa.engine.travel.state import Roads
from epimesa.engine.travel.tables import FACTOR_NAMES, RoadTable
from epimesa.support.errors import LARGEST_COUNT

_ONE = Formula(1, "One")
# A window is this many samples long, or two where its ceilings must be found again after every event.
_WINDOW_SAMPLES = 64
_SHORT_WINDOW_SAMPLES = 2


class LogName(enum.IntEnum):
    """The logs, by their field in `Run`."""

    EVENTS = 0
    CASES = 1
    CHANGES = 2


class RunTables:
    """A `Run`, with the Python objects that it points into."""

    def __init__(self, setup: Setup, params: Mapping[str, float], loop: Loop) -> None:
        self.system = system = setup.system
        travel = system.geography.travel
        if travel is None and system.geography.labels is not None:
            travel = Travel(SparseRows.from_entries(system.place_count, [], [], []), _ONE, travelling=())
        formulas = dict.fromkeys([_ONE, *system.formulas(), *([travel.strength] if travel else [])])
        self._numbers = numbers = {formula: k for k, formula in enumerate(formulas)}

        def number(formula: Formula | None) -> int:
            return numbers[formula or _ONE]

        self.formulas = FormulaTable(formulas, system, params, by_group=True)
        self.roads = RoadTable(system, travel, params, number(travel.strength)) if travel else None
        self.run = run = _empty_run(setup, len(system.readable_names(params)) + len(FACTOR_NAMES))
        run.assign(
            formulas=self.formulas.struct,
            channels=channel_table(system, params, number),
            outcomes=outcome_table(system, number),
            durations=duration_table(system, number),
            roads=self.roads.struct if self.roads else Roads(),
            has_roads=travel is not None,
        )
        if travel:
            run.assign(move_band=move_band, count_alarms=count_alarms)
        if travel and loop.dt is None:
            run.assign(bound_all_roads=bound_all_roads, hop=hop)
        self.contacts = ContactTable(system, run, loop, number)
        channels = run.channels
        run.varies = bool(channels.reads_time.any()) or run.roads.strength_varies or run.contacts.vary
        run.window_samples = (
            _SHORT_WINDOW_SAMPLES if (channels.reads_time & channels.reads_counts).any() else _WINDOW_SAMPLES
        )
        if not setup.log_events:
            channels.plain = plain_channels(system, channels, run.outcomes)
        self.set_params(params)

    @property
    def links(self) -> list[Link]:
        return self.formulas.links + (self.roads.links if self.roads else [])

    @property
    def calls_python(self) -> bool:
        return any(link.calls_python for link in self.links)

    def relink(self, even_hidden: bool) -> bool:
        """Follow changes to what the rates and the travel rule read, and say whether there may be any."""
        return self.formulas.relink(even_hidden) | bool(self.roads and self.roads.relink(even_hidden))

    def set_params(self, params: Mapping[str, float]) -> None:
        """Take new values for all parameters. If they are refused, nothing has changed."""
        system, channels = self.system, self.run.channels
        system.check_values(params)
        values, weights = self.formulas.values_for(params), self.contacts.weights_for(params)
        by_group = np.broadcast_to(
            values.reshape(-1, len(self._numbers)), (self.run.group_count, len(self._numbers))
        )
        by = np.zeros((self.run.group_count, len(system.channels), len(system.states)))
        for k, channel in enumerate(system.channels):
            for state, relative in channel.by.items():
                own = relative in system.loads
                by[:, k, system.states.index(state)] = 1.0 if own else by_group[:, self._numbers[relative]]
        if system.geography.has_groups:
            by *= system.geography.multiplier(INFECTIOUSNESS)[:, np.newaxis, np.newaxis]
        self.formulas.struct.values = values
        ceiling = np.where(channels.personal_rate == NONE, by_group[:, channels.rate], 1.0)
        channels.assign(by=by.ravel(), ceiling=ceiling.ravel())
        self.contacts.set_weights(weights)
        self.run.assign(params=list(params.values()), stale=True)
        if self.roads:
            self.roads.set_params(params)


def _empty_run(setup: Setup, most_arguments: int) -> Run:
    system, geography = setup.system, setup.system.geography
    states, places = len(system.states), system.place_count
    counts = np.zeros(places * states, np.int64)
    groups, tally_width = places if geography.has_groups else 1, len(system.outcome_names) + states + 1
    capacity = np.maximum(geography.capacity, 1)
    switched_on = (setup.log_events, setup.log_cases, setup.has_hook("on_transition"))
    logs = {name.name.lower(): Log(on=switched_on[name], name=name, entries=np.zeros(0)) for name in LogName}
    return Run(
        what=Stream(),
        who=Stream(),
        infector=Stream(),
        state_count=states,
        place_count=places,
        counts=counts,
        totals=np.zeros(states, np.int64) if geography.labels is not None else counts,
        initial=setup.start.counts.ravel(),
        low=np.full(places * states, LARGEST_COUNT),
        high=np.full(places * states, NONE),
        touched=np.zeros(places, np.int64),
        is_touched=np.zeros(places, np.int64),
        has_groups=geography.has_groups,
        group_count=groups,
        birthplace=NONE if geography.birthplace is None else geography.birthplace,
        tally_width=tally_width,
        tallies=np.zeros(groups * tally_width, np.int64),
        infected=[state in system.infected_states for state in system.states],
        mixing=geography.mixing,
        exposure_scale=system.exposure_scale.copy(),
        arrival_share=capacity / capacity.sum(),
        closed=system.has_people and not system.has(Kind.TRAVEL, Kind.BIRTH, Kind.ARRIVAL, Kind.DEATH),
        max_count=system.max_count or LARGEST_COUNT,
        resolution=system.rate_resolution,
        people=People(
            calendar=new_calendar(),
            tells_of_births=setup.has_hook("__init__", "remove"),
        ),
        triggers=Triggers(),
        reports=no_reports(by_place=geography.labels is not None),
        failure=Failure(arguments=np.zeros(most_arguments)),
        **logs,
    )
