"""One run of one model, from Python's side."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.formula import TIME, Formula
from epimesa.engine import replicates
from epimesa.engine.callback import Callback
from epimesa.engine.counts import edits
from epimesa.engine.failures import raise_failure
from epimesa.engine.formulas.state import Triggers
from epimesa.engine.formulas.tables import FormulaTable
from epimesa.engine.pacing import run_in_slices
from epimesa.engine.people import moves
from epimesa.engine.people.tables import PeopleTable
from epimesa.engine.replicates import Batch, Purpose
from epimesa.engine.reports import history
from epimesa.engine.run import Status
from epimesa.engine.setup import Setup
from epimesa.engine.system import Mixing
from epimesa.engine.tables import Tables
from epimesa.support.errors import EpimesaError, UnsupportedError

P = ParamSpec("P")
R = TypeVar("R")
Deed = tuple[str, tuple[Any, ...]]


def _deed(method: Callable[Concatenate["Simulation", P], R]) -> Callable[Concatenate["Simulation", P], R]:
    """Marks a method that changes the run, and so must be repeated by whatever replays it."""

    @functools.wraps(method)
    def recorded(self: "Simulation", /, *args: P.args, **kwargs: P.kwargs) -> R:
        self.run.status = Status.RUNNING
        result = method(self, *args, **kwargs)
        self._raise_if_failed()
        if not self.started or not self.tracked:
            self.journal.append((method.__name__, args))
        return result

    return recorded


class Simulation:
    """Counts are always kept. Rows for the people are kept from the start only if the model needs them.

    Otherwise `track` makes them when somebody first looks, by running again from the seed and the journal.
    Who is affected comes from a random stream of its own, so the counts come out the same.
    """

    def __init__(self, setup: Setup, params: Mapping[str, float], seed: int, tracked: bool = False) -> None:
        self.setup, self.system = setup, setup.system
        self.params = dict(params)
        self._declared_params = dict(params)
        self.journal: list[Deed] = []
        self.started = False
        self.on_death: Callable[[int], None] | None = None
        self.conditions: FormulaTable | None = None
        self._generators: dict[Purpose, np.random.Generator] = {}
        self._generator_seed = seed
        self.tables = Tables(setup, params)
        self.run = self.tables.run
        self.loop = setup.scheduler._loop(self.system)
        self.run.durations.linear_dt = self.loop.dt if self.loop.linear and self.loop.dt else 0.0
        self._open_callback()
        # Python code may hold state that a second run would not find again.
        unrepeatable = self.system.has_people and (self.tables.calls_python or self.loop.ask is not None)
        if tracked or setup.track_agents or (unrepeatable and setup.track_agents is None):
            self.people_table = PeopleTable(setup, self.run, self.loop)
            self.loop.workspace.assign(**self.loop.with_rows)
        replicates.start(self.run, seed)
        self._raise_if_failed()

    @property
    def tracked(self) -> bool:
        return self.run.tracked

    @property
    def counts(self) -> Longs:
        """By place and state."""
        return self.run.counts.reshape(self.system.place_count, -1)

    def generator(self, purpose: Purpose) -> np.random.Generator:
        """NumPy's twin of one of the run's streams."""
        if self._generator_seed != self.run.seed:
            self._generators, self._generator_seed = {}, self.run.seed
        if purpose not in self._generators:
            self._generators[purpose] = np.random.default_rng([self.run.seed, purpose + 1])
        return self._generators[purpose]

    def advance(self, until: float) -> bool:
        """Run to `until` and return true, or return false at a pause for a hook or a trigger."""
        history.open_reports(self.run, self.setup.report_every, until)
        try:
            self._run_to(until)
        finally:
            self._note_progress()
        return self.run.status == Status.REACHED

    def _run_to(self, until: float) -> None:
        run, loop = self.run, self.loop
        run.until = until

        def work() -> bool:
            loop.advance(run, loop.workspace)
            return run.status == Status.REACHED

        self._in_slices(work)

    def _in_slices(self, work: Callable[[], bool]) -> None:
        self.loop.advance.compile()
        run_in_slices(self.run, work, can_stall=self.loop.dt is None and self.loop.ask is None)
        self._raise_if_failed()

    def _note_progress(self) -> None:
        if not self.started and self.tracked:
            self.people_table.allow_unchecked_writes()
        if not self.tracked or not self.started:
            if self.journal and self.journal[-1][0] == _RUN_TO:
                self.journal.pop()
            self.journal.append((_RUN_TO, (self.run.t,)))
        self.started = True

    def run_replicates(
        self, seeds: Longs, until: float, rows: Longs, arrivals: Floats, count_done: Callable[[int], Any]
    ) -> None:
        """Run afresh from each seed, writing the reports into `rows`, and telling of newly finished runs."""
        count = history.report_count(self.setup.report_every, until)
        self.run.until = until
        self.run.reports.assign(
            times=history.report_times(self.setup.report_every, count), count=count, rows=rows
        )
        batch = Batch(count=len(seeds), seeds=seeds, advance=self.loop.advance, workspace=self.loop.workspace)
        batch.arrivals = arrivals
        self._generators = {}

        def work() -> bool:
            done = batch.done
            replicates.run_batch(self.run, batch)
            count_done(batch.done - done)
            return batch.done == batch.count

        replicates.run_batch.compile()
        self._in_slices(work)

    def track(self) -> None:
        """Keep a row for every person, from now on."""
        if self.tracked:
            return
        if not self.system.has_people:
            raise UnsupportedError("Reactions have counts only, and no people. Use a Disease for agents.")
        if self.setup.track_agents is False:
            raise UnsupportedError(
                "This model keeps counts alone. Build it without track_agents=False to see people."
            )
        twin = Simulation(self.setup, self._declared_params, self.run.seed, tracked=True)
        twin.started = True
        for deed in self.journal:
            # A run that was refused on the way is refused at the same point again.
            with contextlib.suppress(EpimesaError):
                twin.replay([deed])
        if not np.array_equal(twin.run.counts, self.run.counts):
            raise EpimesaError(
                "This run cannot be repeated to find its people. Build the model with track_agents=True."
            )
        twin.run.assign(reports=self.run.reports, triggers=self.run.triggers)
        self.tables, self.run, self.loop, self.people_table = (
            twin.tables,
            twin.run,
            twin.loop,
            twin.people_table,
        )
        self._generators |= twin._generators
        self._open_callback()
        if self.started:
            self.people_table.allow_unchecked_writes()

    def replay(self, deeds: Sequence[Deed]) -> None:
        for name, arguments in deeds:
            getattr(self, name)(*arguments)

    @property
    def prelude(self) -> list[Deed]:
        """What was done by hand before the run began."""
        names = [name for name, _ in self.journal]
        return self.journal[: names.index(_RUN_TO)] if self.started else list(self.journal)

    @property
    def params_at_start(self) -> dict[str, float]:
        """The parameters with which the run began, or will begin."""
        params = dict(self._declared_params)
        for name, arguments in self.prelude:
            if name == Simulation.set_params.__name__:
                params.update(*arguments)
        return params

    def set_triggers(self, conditions: Sequence[Formula], holding: Sequence[bool]) -> None:
        """Pause whenever one of these conditions, `holding` or not at present, becomes true."""
        self.conditions = FormulaTable(conditions, self.system, self.params)
        self.run.triggers = Triggers(
            count=len(conditions),
            reads_time=any(condition.reads([TIME]) for condition in conditions),
            formulas=self.conditions.struct,
            holds=holding,
            due=np.zeros(len(conditions)),
        )

    @_deed
    def set_params(self, values: Mapping[str, float]) -> None:
        params = {**self.params, **values}
        if params != self.params:
            self._take_params(params)

    def reread_functions(self, even_hidden: bool) -> None:
        """Refresh rates whose functions read changed globals or, if `even_hidden`, any object or dict."""
        if self.conditions and self.conditions.relink(even_hidden):
            self.conditions.struct.values = self.conditions.values_for(self.params)
        if self.tables.formulas.relink(even_hidden):
            self._take_params(self.params)
            self._raise_if_failed()

    def _take_params(self, params: dict[str, float]) -> None:
        self.tables.set_params(params)
        self.params = params
        if self.conditions:
            self.conditions.struct.values = self.conditions.values_for(params)
        people = self.run.people
        untouched = not self.started and all(
            name == Simulation.set_params.__name__ for name, _ in self.journal
        )
        if untouched and self.tracked and (people.timed or people.mortal):
            # The initial people's stages and lives must follow the parameters with which the run begins.
            next_id, self._generators = people.next_id, {}
            replicates.start(self.run, self.run.seed)
            people.next_id = next_id
        elif self.tracked and (people.lane_count or self.run.mixing == Mixing.GRAPH):
            moves.enrol(self.run, False)

    @_deed
    def shift(self, place: int, source: int, destination: int, target: int, number: int) -> None:
        """Move people chosen at random; the caller has checked that there are enough."""
        edits.shift(self.run, place, source, destination, target, number)

    @_deed
    def restrict(self, places: Sequence[int], openness: float | None, contacts: float | None) -> None:
        """Set what multiplies travel in and out of these places, and the exposure in them. None keeps it."""
        assert self.tables.roads is not None
        self.tables.roads.restrict(self.run, places, openness, contacts)

    @_deed
    def admit(self, place: int, state: int, features: Mapping[str, float]) -> int:
        """Add one person with these features, and return their row."""
        self.track()
        self.people_table.offer_newcomer(features)
        return edits.admit(self.run, place, state)

    @_deed
    def reassign(self, rows: Longs, places: Longs | None, states: Longs | None) -> None:
        """Give these people new places, new states, or both. No state removes them."""
        self.track()
        people = self.run.people
        places = people.place[rows].astype(np.int64) if places is None else places
        states = people.state[rows].astype(np.int64) if states is None else states
        edits.reassign(self.run, rows, places, states, len(rows))

    @_deed
    def set_one_feature(self, name: str, row: int, value: float) -> None:
        self.track()
        self.run.stale = True
        moves.set_weighing_feature(self.run, row, self.people_table.feature_number(name), value)

    @_deed
    def set_feature(self, name: str, rows: Longs | slice, values: Floats) -> None:
        self.track()
        number = self.people_table.feature_number(name)
        column = self.people_table.features[number]
        if not self.people_table.weighs(name):
            column[rows] = values
            return
        rows = np.arange(self.run.people.used)[rows] if isinstance(rows, slice) else rows
        changed = np.flatnonzero(column[rows] != values)
        self.run.stale |= len(changed) > 0
        if len(changed) > self.run.people.used * _FEW:
            column[rows] = values
            moves.enrol(self.run, False)
            return
        for k in changed.tolist():
            moves.set_weighing_feature(self.run, int(rows[k]), number, values[k])

    @_deed
    def set_clock(self, column: str, rows: Longs | slice, values: Floats) -> None:
        """Write one of the columns that say when a stage or a life began, or how long it lasts."""
        self.track()
        people = self.run.people
        getattr(people, column)[rows] = values
        if people.timed or people.mortal:
            for row in range(people.used)[rows] if isinstance(rows, slice) else rows.tolist():
                moves.rebook(self.run, row)

    def _raise_if_failed(self) -> None:
        if self.run.status != Status.FAILED:
            return
        self.run.status, self.run.stale = Status.RUNNING, True
        error, self._callback.error = self._callback.error, None
        if error is not None:
            raise error
        raise_failure(self.tables, self.conditions)

    def _open_callback(self) -> None:
        self._callback = Callback(self)
        self.run.assign(python=self._callback)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open_callback()


_RUN_TO = Simulation._run_to.__name__
# Up to this share of the people, updating each one's weights is quicker than weighing everybody again.
_FEW = 0.01
