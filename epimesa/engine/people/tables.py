"""The columns that hold tracked people, from Python's side: making them, growing them and filling them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epimesa.compiled.calendar import extend_calendar, new_calendar
from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.channels import Kind
from epimesa.engine.channels.events import keep_appointment
from epimesa.engine.contacts.infectors import find_infector
from epimesa.engine.contacts.tables import ContactTable
from epimesa.engine.people import moves
from epimesa.engine.people.lanes import lay_lanes
from epimesa.engine.people.pools import members_needed
from epimesa.engine.people.state import NEWCOMERS_AT_ONCE
from epimesa.engine.run import NONE, Run
from epimesa.engine.setup import Setup
from epimesa.engine.system import AGE, INFECTIOUSNESS, SUSCEPTIBILITY, System
from epimesa.support.errors import EpimesaError
from epimesa.support.memory import check_fits, enlarged, scattered_zeros

MULTIPLIERS = (SUSCEPTIBILITY, INFECTIOUSNESS)
MOST_ROWS = 2**31 - 1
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
    "move_layer",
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

    def __init__(self, setup: Setup, run: Run, contacts: ContactTable) -> None:
        self.setup, self.run, self.people = setup, run, run.people
        self.contacts = contacts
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
        if self.people.timed or self.people.mortal:
            run.assign(keep_appointment=keep_appointment)
        if run.cases.on:
            run.assign(find_infector=find_infector)
        stock_of = setup.feature_sources.type_of_place
        self.people.assign(stock_of=np.zeros(system.place_count) if stock_of is None else stock_of)
        self._empty_stocks()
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
        system = self.setup.system
        formulas = (*(channel.rate for channel in system.rate_channels), *system.loads)
        is_read = any(formula and formula.reads([name]) for formula in formulas)
        return name in MULTIPLIERS or is_read or name in self._cluster_features.values()

    @property
    def _cluster_features(self) -> dict[int, str]:
        return {k: each.feature for k, each in enumerate(self.setup.system.geography.layers) if each.feature}

    def _gather_clusters(self, name: str | None = None) -> None:
        is_empty = self.people.state == NONE
        is_empty[self.people.used :] = True
        for layer, feature in self._cluster_features.items():
            if name in (None, feature):
                values = self.features[self.feature_number(feature)]
                self.contacts.clusters[layer].gather(np.where(is_empty, np.nan, values))

    def regroup(self, layer: int, row: int) -> None:
        value = self.views[self._cluster_features[layer]][row]
        self.contacts.clusters[layer].move(row, np.nan if self.people.state[row] == NONE else value)

    def renew_weights(self) -> None:
        """Follow a change to how people differ, or to what the layers need."""
        self._lay_lanes()
        self.run.stale = True
        moves.enrol(self.run, False)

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
            self._gather_clusters(name)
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
        people.assign(used=number, free_count=0, next_id=number + 1)
        people.newcomers_left[:] = 0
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
        self.contacts.rewind()
        if self.contacts.clusters:
            self._gather_clusters()
        moves.enrol(self.run, True)

    def _initial_pools(self, rng: np.random.Generator) -> np.ndarray:
        start = self.setup.start
        left = start.counts.ravel()
        if start.pinned is not None:
            left = left - np.bincount(start.pinned[start.pinned != NONE], minlength=len(left))
        drawn = np.repeat(np.arange(len(left), dtype=np.int32), left)
        if start.places is not None:
            shuffled = rng.permutation(len(drawn))
            placed = np.empty_like(drawn)
            placed[shuffled[np.argsort(start.places[shuffled], kind="stable")]] = drawn
            return placed
        if (
            self.setup.feature_sources.rows_differ
            or self.run.contacts.has_graphs
            or self.run.contacts.has_clusters
        ):
            rng.shuffle(drawn)
        if start.pinned is None:
            return drawn
        pools = start.pinned.copy()
        pools[pools == NONE] = drawn
        return pools

    def _empty_stocks(self) -> None:
        stocks = int(self.people.stock_of.max()) + 1
        size = stocks * NEWCOMERS_AT_ONCE * (len(self.feature_names) + 1)
        self.people.assign(newcomers=np.empty(size), newcomers_left=np.zeros(stocks))

    def draw_newcomers(self, stock: int, rng: np.random.Generator) -> None:
        drawn = self.setup.feature_sources.newcomers(NEWCOMERS_AT_ONCE, rng, stock)
        self._stock_newcomers(stock, drawn, NEWCOMERS_AT_ONCE)

    def offer_newcomer(self, place: int, features: Mapping[str, float]) -> None:
        """Settle the features of the next person who joins this place."""
        self._stock_newcomers(self.people.stock_of[place], features, 1)

    def _stock_newcomers(self, stock: int, drawn: Mapping[str, Any], number: int) -> None:
        table = self.people.newcomers.reshape(-1, NEWCOMERS_AT_ONCE, len(self.feature_names) + 1)[
            stock, :number
        ]
        for k, name in enumerate(self.feature_names):
            table[:, k] = drawn.get(name, 1.0)
        table[:, -1] = drawn.get(AGE, 0.0)
        self.people.newcomers_left[stock] = number

    def grow(self) -> None:
        if self.run.contacts.has_graphs:
            raise EpimesaError(
                "Every node of the contact network is taken, so nobody can join. Remove somebody first."
            )
        self._resize(self.people.capacity * 3 // 2 + NEWCOMERS_AT_ONCE)
        moves.enrol(self.run, False)

    def feature_number(self, name: str) -> int:
        """Susceptibility and infectiousness get a column only when somebody's is first set."""
        if name not in self.feature_names:
            features = np.concatenate([self.people.features, np.ones(self.people.capacity)])
            self.feature_names.append(name)
            self.people.assign(features=features, feature_count=len(self.feature_names))
            self._empty_stocks()
            self._refresh_views()
            self.renew_weights()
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
        members = scattered_zeros(members_needed(capacity, len(self.run.counts)), np.int32)
        columns = {name: enlarged(getattr(people, name), capacity) for name in _ROW_COLUMNS}
        if people.timed or people.mortal:
            extend_calendar(people.calendar, capacity)
        people.assign(capacity=capacity, features=features.ravel(), members=members, **columns)
        self.contacts.make_room(capacity)
        self._lay_lanes()
        self._refresh_views()

    def _lay_lanes(self) -> None:
        numbers = {name: k for k, name in enumerate(self.feature_names)}
        self.people.assign(**{name: numbers.get(name, NONE) for name in MULTIPLIERS})
        self.people.assign(
            says_cluster=[name in self._cluster_features.values() for name in self.feature_names]
        )
        self.contacts.choose_methods(people_are_alike=not any(name in numbers for name in MULTIPLIERS))
        lay_lanes(self.run, self.setup.system)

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
