"""The columns that hold tracked people, from Python's side: making them, growing them and filling them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epimesa.compiled.calendar import extend_calendar, new_calendar
from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.channels import Kind
from epimesa.engine.contacts.infectors import find_infector
from epimesa.engine.contacts.pairs import new_pairs
from epimesa.engine.people import moves
from epimesa.engine.people.pools import members_needed
from epimesa.engine.run import NONE, Run
from epimesa.engine.setup import Loop, Setup
from epimesa.engine.system import AGE, INFECTIOUSNESS, SUSCEPTIBILITY, Mixing, System
from epimesa.support.errors import EpimesaError
from epimesa.support.memory import check_fits, enlarged, scattered_zeros

MULTIPLIERS = (SUSCEPTIBILITY, INFECTIOUSNESS)
MOST_ROWS = 2**31 - 1
_NEWCOMERS_AT_ONCE = 256
# Up to this share of the people, updating each one's weights is quicker than weighing everybody again.
_FEW = 0.01
_BYTES_A_ROW = 40
_BYTES_FOR_CLOCKS = 44
_ROW_COLUMNS = [
    "free",
    "ids",
    "state",
    "place",
    "entered",
    "stage_length",
    "stage_exit",
    "born",
    "lifespan",
    "case",
    "slot",
    "move_row",
    "move_place",
    "move_state",
    "move_parent",
]


def check_rows_fit(system: System, rows: int) -> None:
    fix = "Use fewer people" + ("." if system.needs_rows else ", or track_agents=False to keep counts alone.")
    clocks = _BYTES_FOR_CLOCKS * system.has(Kind.TIMED, Kind.DEATH)
    check_fits(rows * (_BYTES_A_ROW + clocks + 8 * len(system.features)), f"A population of {rows:,}", fix)
    if rows > MOST_ROWS:
        raise EpimesaError(
            f"A population of {rows:,} is above the limit of {MOST_ROWS:,} agents in memory. {fix}"
        )


class Views(dict[str, Any]):
    """Columns by name, as memoryviews, which are the quickest way to one element. Their table refills them."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Views, ()


class PeopleTable:
    """Rows keep their number for life; a dead person's row has no state, until a newcomer takes it."""

    def __init__(self, setup: Setup, run: Run, loop: Loop) -> None:
        self.setup, self.run, self.people = setup, run, run.people
        self._exact = loop.dt is None
        # A user's scheduler is shown true propensities, and pairs give only a bound.
        self._may_pair = self._exact and loop.ask is None
        system = setup.system
        self.feature_names = list(system.features)
        self.views = Views()
        self.free_views = Views()  # the features that may be written with nothing to check or update
        self._free: list[str] = []
        run.channels.plain[:] = False
        self.people.assign(
            feature_count=len(self.feature_names),
            pool_start=np.zeros(len(run.counts) + 1),
            pool_size=np.zeros(len(run.counts)),
            timed=system.has(Kind.TIMED),
            mortal=system.has(Kind.DEATH),
        )
        run.assign(relocate=moves.relocate, welcome=moves.welcome, pick=moves.pick)
        if run.cases.on:
            run.assign(find_infector=find_infector)
        self._lay_contacts()
        self._lay_afresh(int(setup.start.counts.sum()))
        run.tracked = True

    @property
    def features(self) -> Floats:
        """By feature and row."""
        return self.people.features.reshape(len(self.feature_names), self.people.capacity)

    def living(self) -> Longs | slice:
        """The rows in use, as an index."""
        used = self.people.used
        return np.flatnonzero(self.people.state[:used] != NONE) if self.people.free_count else slice(used)

    def weighs(self, name: str) -> bool:
        """Whether a hazard reads this feature."""
        rates = (channel.rate for channel in self.setup.system.rate_channels)
        return name in MULTIPLIERS or any(rate and rate.reads([name]) for rate in rates)

    def numbered(self, rows: Longs | slice) -> Longs:
        return np.arange(self.people.used)[rows] if isinstance(rows, slice) else np.array(rows, np.int64)

    def write_feature(self, name: str, rows: Longs | slice, values: Floats) -> None:
        number = self.feature_number(name)
        column = self.features[number]
        if not self.weighs(name):
            column[rows] = values
            return
        rows = self.numbered(rows)
        changed = np.flatnonzero(column[rows] != values)
        self.run.stale |= len(changed) > 0
        if len(changed) > self.people.used * _FEW:
            column[rows] = values
            moves.enrol(self.run, False)
            return
        for k in changed.tolist():
            moves.set_weighing_feature(self.run, int(rows[k]), number, values[k])

    def populate(self, rng: np.random.Generator) -> None:
        """Fill the rows with the initial people."""
        people, start = self.people, self.setup.start
        number = int(start.counts.sum())
        if people.capacity != number:
            self._lay_afresh(number)  # the room that an earlier replicate grew would change who is picked
        people.assign(used=number, free_count=0, next_id=number + 1, newcomers_left=0)
        pools = self._initial_pools(rng)
        if self.run.has_roads:
            people.place[:number], people.state[:number] = np.divmod(pools, self.run.state_count)
        else:
            people.state[:number] = pools
        if self.run.cases.on:
            people.case[:number] = NONE
        drawn = self.setup.feature_sources.founders(number, rng)
        for k, name in enumerate(self.feature_names):
            self.features[k, :number] = drawn.get(name, 1.0)
        if people.mortal:
            people.born[:number] = -drawn.get(AGE, 0.0)
        self.run.durations.stock_left[:] = 0
        moves.enrol(self.run, True)

    def _initial_pools(self, rng: np.random.Generator) -> np.ndarray:
        start = self.setup.start
        left = start.counts.ravel()
        if start.pinned is not None:
            left = left - np.bincount(start.pinned[start.pinned != NONE], minlength=len(left))
        drawn = np.repeat(np.arange(len(left), dtype=np.int32), left)
        if self.setup.feature_sources.rows_differ or self.run.mixing == Mixing.GRAPH:
            rng.shuffle(drawn)
        if start.pinned is None:
            return drawn
        pools = start.pinned.copy()
        pools[pools == NONE] = drawn
        return pools

    def draw_newcomers(self, rng: np.random.Generator) -> None:
        self._stock_newcomers(
            self.setup.feature_sources.newcomers(_NEWCOMERS_AT_ONCE, rng), _NEWCOMERS_AT_ONCE
        )

    def offer_newcomer(self, features: Mapping[str, float]) -> None:
        """Settle the features of the next person who joins."""
        self._stock_newcomers(features, 1)

    def _stock_newcomers(self, drawn: Mapping[str, Any], number: int) -> None:
        stock = np.empty((number, len(self.feature_names) + 1))
        for k, name in enumerate(self.feature_names):
            stock[:, k] = drawn.get(name, 1.0)
        stock[:, -1] = drawn.get(AGE, 0.0)
        self.people.assign(newcomers=stock.ravel(), newcomers_left=number)

    def grow(self) -> None:
        if self.run.mixing == Mixing.GRAPH:
            raise EpimesaError(
                "Every node of the contact network is taken, so nobody can join. Remove somebody first."
            )
        self._resize(self.people.capacity * 3 // 2 + _NEWCOMERS_AT_ONCE)
        moves.enrol(self.run, False)

    def feature_number(self, name: str) -> int:
        """Susceptibility and infectiousness get a column only when somebody's is first set."""
        if name not in self.feature_names:
            features = np.concatenate([self.people.features, np.ones(self.people.capacity)])
            self.feature_names.append(name)
            self.people.assign(features=features, feature_count=len(self.feature_names), newcomers_left=0)
            self._lay_lanes()
            self._refresh_views()
            moves.enrol(self.run, False)
        return self.feature_names.index(name)

    def allow_unchecked_writes(self) -> None:
        self._free = [name for name in self.feature_names if self._is_free(name)]
        self._refresh_views()

    def _lay_afresh(self, capacity: int) -> None:
        self.people.assign(
            capacity=0, features=(), calendar=new_calendar(), **dict.fromkeys(_ROW_COLUMNS, ())
        )
        self._resize(capacity)

    def _resize(self, capacity: int) -> None:
        people = self.people
        check_rows_fit(self.setup.system, capacity)
        features = np.zeros((len(self.feature_names), capacity))
        features[:, : people.capacity] = self.features
        busy = bool(
            people.timed or people.mortal or self.run.has_roads or self.setup.system.geography.by_contact
        )
        members = scattered_zeros(members_needed(capacity, len(self.run.counts)), np.int32, busy)
        columns = {name: enlarged(getattr(people, name), capacity, busy) for name in _ROW_COLUMNS}
        if people.timed or people.mortal:
            extend_calendar(people.calendar, capacity)
        people.assign(capacity=capacity, features=features.ravel(), members=members, **columns)
        if self.setup.system.geography.by_contact:
            size = capacity * int((self.run.contacts.slot != NONE).sum())
            self.run.contacts.assign(exposure=np.zeros(size), exposers=np.zeros(size, np.int32))
        self._lay_lanes()
        self._refresh_views()

    def _lay_contacts(self) -> None:
        infects = self.run.channels.kind == Kind.INFECTION
        self.run.contacts.slot = np.where(infects, np.cumsum(infects) - 1, NONE)
        graph, back = self.setup.system.geography.contacts, self.setup.system.geography.exposers
        if graph is not None and back is not None:
            self.run.contacts.assign(start=graph.start, target=graph.columns, weight=graph.weights)
            self.run.contacts.assign(weighted=graph.is_weighted, at_risk=np.zeros(len(graph.start), np.int32))
            self.run.contacts.assign(
                back_start=back.start, back_source=back.columns, back_weight=back.weights
            )

    def _lay_pairs(self) -> None:
        """Use a list of pairs for as long as there is one infection, with the same hazard along every edge."""
        system, contacts = self.setup.system, self.run.contacts
        graph, infections = (
            system.geography.contacts,
            [c for c in system.channels if c.kind is Kind.INFECTION],
        )
        was_paired, contacts.paired = contacts.paired, False
        self.run.stale |= was_paired
        if not (self._may_pair and graph and not graph.is_weighted and len(infections) == 1):
            return
        (infection,) = infections
        is_personal = infection.rate and infection.rate.reads(system.personal_names)
        if is_personal or len(infection.by) != 1 or any(name in self.feature_names for name in MULTIPLIERS):
            return
        infectious, susceptible = map(system.states.index, (*infection.by, infection.source))
        contacts.pairs = new_pairs(infectious, susceptible, self.people.capacity, len(graph.columns))
        contacts.paired = True

    def _lay_lanes(self) -> None:
        """Give a lane to each channel whose people differ, and one to infectiousness if that differs."""
        people, channels, system = self.people, self.run.channels, self.setup.system
        numbers = {name: k for k, name in enumerate(self.feature_names)}
        people.assign(**{name: numbers.get(name, NONE) for name in MULTIPLIERS})
        exposure_differs = system.geography.by_contact or people.susceptibility != NONE
        weighted = (channels.personal_rate != NONE) | ((channels.kind == Kind.INFECTION) & exposure_differs)
        own_ends = [
            any(o.share and o.share.reads(system.personal_names) for o in c.outcomes) for c in system.channels
        ]
        channels.personal = weighted | np.array(own_ends, bool)
        self._lay_pairs()
        if self.run.contacts.paired:
            weighted &= channels.kind != Kind.INFECTION
        # Fixed steps draw for each such person in turn, and need no sums.
        lanes = {k: [system.channels[k].source] for k in np.flatnonzero(weighted & self._exact).tolist()}
        channels.lane[list(lanes)] = range(len(lanes))
        if people.infectiousness != NONE and not system.geography.by_contact:
            people.infectious_lane = len(lanes)
            lanes[NONE] = [state for channel in system.channels for state in channel.by]
        people.assign(
            lane_count=len(lanes),
            lane_channel=list(lanes),
            lane_states=[state in states for states in lanes.values() for state in system.states],
            lane_size=2 * len(people.members),
            lanes=scattered_zeros(2 * len(people.members) * len(lanes), np.float64),
        )

    def _refresh_views(self) -> None:
        features = {
            name: memoryview(column) for name, column in zip(self.feature_names, self.features, strict=True)
        }  # type: ignore[arg-type]
        columns: Mapping[str, Any] = {
            f".{name}": memoryview(getattr(self.people, name)) for name in _ROW_COLUMNS
        }
        self.views.update(features, **columns)
        self.free_views.update({name: features[name] for name in self._free})

    def _is_free(self, name: str) -> bool:
        """A newcomer's own constructor may write what a law reads, which then draws again."""
        system = self.setup.system
        is_drawn_from = system.law_reads(Kind.TIMED, [name]) or system.law_reads(Kind.DEATH, [name])
        return not self.weighs(name) and not (is_drawn_from and self.people.tells_of_births)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._refresh_views()
