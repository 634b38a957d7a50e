"""One run of one model, from Python's side."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from epimesa.compiled.functions import Link, Version, going_back_to
from epimesa.compiled.struct import Floats, Longs
from epimesa.disease.channels import Kind
from epimesa.disease.formula import TIME, Formula
from epimesa.engine import replicates
from epimesa.engine.callback import Callback
from epimesa.engine.contacts.exposure import reexpose
from epimesa.engine.counts import edits
from epimesa.engine.failures import raise_failure
from epimesa.engine.formulas.state import Triggers
from epimesa.engine.formulas.tables import FormulaTable
from epimesa.engine.formulas.triggers import check_triggers, first_crossing
from epimesa.engine.guard import Guard
from epimesa.engine.pacing import run_in_slices
from epimesa.engine.people import moves
from epimesa.engine.people.tables import PeopleTable
from epimesa.engine.replicates import Batch, Purpose
from epimesa.engine.reports import history
from epimesa.engine.run import Status
from epimesa.engine.setup import Setup
from epimesa.engine.system import AGE
from epimesa.engine.tables import RunTables
from epimesa.support.errors import EpimesaError, UnsupportedError

P = ParamSpec("P")
R = TypeVar("R")
Edit = tuple[str, tuple[Any, ...]]
Method = Callable[Concatenate["Simulation", P], R]


def _edits_counts(method: Method[P, R]) -> Method[P, R]:
    """Marks an edit that names nobody. It goes into the journal, since it holds whoever the people are."""

    @functools.wraps(method)
    def edit(self: "Simulation", /, *args: P.args, **kwargs: P.kwargs) -> R:
        with self.guard:
            result = method(self, *args, **kwargs)
            self._raise_if_failed()
            if not self.tracked or not (self.started or self.is_making_people):
                self.journal.append((method.__name__, args))
            return result

    return edit


def _edits_people(method: Method[P, R]) -> Method[P, R]:
    @functools.wraps(method)
    def edit(self: "Simulation", /, *args: P.args, **kwargs: P.kwargs) -> R:
        with self.guard:
            self.track()
            if not self.started:
                self.people_edits += not self.is_making_people
                self.written.add(args[0] if isinstance(args[0], str) else "state")
            result = method(self, *args, **kwargs)
            self._raise_if_failed()
            return result

    return edit


class Simulation:
    """Counts are always kept. Rows for the people are kept from the start only if the model needs them.

    Otherwise `track` makes them when somebody first looks, by running again from the seed and the journal.
    Who is affected comes from a random stream of its own, so the counts come out the same.
    """

    def __init__(self, setup: Setup, seed: int, tracked: bool = False) -> None:
        self.setup, self.system = setup, setup.system
        self.params = dict(setup.params)
        self.guard = Guard()
        self.journal: list[Edit] = []
        self.people_edits = 0  # by hand, before the run
        self.written: set[str] = set()  # the columns that were written before the run
        self.params_set_between_runs: set[str] = set()  # by hand, after the run began
        self.is_making_people = False  # whether the writes come from a person's own constructor
        self.on_death: Callable[[int, int], None] | None = None
        self.on_edit: Callable[[], None] | None = None  # lets agents hear of a change of state
        self.conditions: FormulaTable | None = None
        self._first_seed = self._generator_seed = seed
        self._generators: dict[Purpose, np.random.Generator] = {}
        self._is_in_loop = False
        self.loop = setup.scheduler._loop(self.system)
        self.tables = RunTables(setup, self.params, self.loop)
        self.run = self.tables.run
        self.run.durations.linear_dt = self.loop.dt if self.loop.linear and self.loop.dt else 0.0
        self._open_callback()
        self._feature_links = [Link(each) for each in setup.feature_sources.functions]
        # What the functions read from outside: at first, and after each change with the journal's length.
        self._versions = [(0, self._present_versions())]
        self._values_are_old = False
        if tracked or setup.track_agents or (self._may_repeat and not self._is_repeatable):
            self.people_table = PeopleTable(setup, self.run, self.tables.contacts)
            self.loop.workspace.assign(**self.loop.with_rows)
        replicates.start(self.run, seed)
        self._raise_if_failed()

    @property
    def _may_repeat(self) -> bool:
        return self.system.has_people and self.setup.track_agents is None and not self.tracked

    @property
    def _is_repeatable(self) -> bool:
        """Python code may hold state that a second run would not find again."""
        return not any(link.calls_python for link in self._links) and self.loop.ask is None

    @property
    def _links(self) -> list[Link]:
        return self.tables.links + self._feature_links

    def _present_versions(self) -> list[Version]:
        return [link.version for link in self._links]

    def without_people(self) -> dict[str, Any]:
        """All that `begin_again` needs of a simulation that has not started."""
        return {"setup": self.setup, "journal": self.journal}

    def begin_again(self, seed: int) -> None:
        """Draw new people, and repeat the edits that name nobody."""
        journal = [edit for edit in self.journal if edit[0] != Simulation.reseed.__name__]
        Simulation.__init__(self, self.setup, seed)
        self.replay(journal)

    @property
    def started(self) -> bool:
        return self.run.started

    @property
    def may_call_hooks(self) -> bool:
        return self.started and not self._is_in_loop

    @property
    def only_params_changed(self) -> bool:
        """Whether, before the run, the counts and people are still those of the setup."""
        return not self.written and all(name == Simulation.set_params.__name__ for name, _ in self.journal)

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
            if not self.tracked:
                if len(self.journal) > self._versions[-1][0] and self.journal[-1][0] == _RUN_TO:
                    self.journal.pop()
                self.journal.append((_RUN_TO, (self.run.t,)))
        return self.run.status == Status.REACHED

    def _run_to(self, until: float) -> None:
        run, loop = self.run, self.loop
        if not run.started and self.tracked:
            self.people_table.allow_unchecked_writes()
        run.started, run.until = True, until

        def work() -> bool:
            loop.advance(run, loop.workspace)
            return run.status == Status.REACHED

        self._in_slices(work)

    def _in_slices(self, work: Callable[[], bool]) -> None:
        self.loop.advance.compile()
        self._is_in_loop = True
        try:
            run_in_slices(self.run, work, can_stall=self.loop.dt is None and self.loop.ask is None)
        finally:
            self._is_in_loop = False
        self._raise_if_failed()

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
        with self.guard.looking():
            if not self.tracked:
                self._repeat_with_rows()

    def _repeat_with_rows(self) -> None:
        functions = [link.function for link in self.tables.links] + self.setup.feature_sources.functions
        with going_back_to(functions, self._versions[0][1]):
            twin = Simulation(self.setup, self._first_seed, tracked=True)
        ends = [start for start, _ in self._versions[1:]] + [len(self.journal)]
        for (start, versions), end in zip(self._versions, ends, strict=True):
            for edit in [(Simulation.reread_functions.__name__, (False,)), *self.journal[start:end]]:
                # A run that was refused on the way is refused at the same point again.
                with going_back_to(functions, versions), contextlib.suppress(EpimesaError):
                    twin.replay([edit])
        if not np.array_equal(twin.run.counts, self.run.counts):
            raise EpimesaError(
                "This run cannot be repeated to find its people. Build the model with track_agents=True."
            )
        twin.run.assign(reports=self.run.reports, triggers=self.run.triggers)
        self.tables, self.run, self.loop = twin.tables, twin.run, twin.loop
        self.people_table = twin.people_table
        self._link_triggers()
        self._generators |= twin._generators
        self._open_callback()

    def replay(self, journal: Sequence[Edit]) -> None:
        for name, arguments in journal:
            getattr(self, name)(*arguments)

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
        self._link_triggers()

    def _link_triggers(self) -> None:
        if self.run.triggers.count:
            self.run.assign(check_triggers=check_triggers)
        if self.run.triggers.reads_time and self.loop.dt is None:
            self.run.assign(first_crossing=first_crossing)

    @_edits_counts
    def set_params(self, values: Mapping[str, float]) -> None:
        params = {**self.params, **values}
        if params != self.params:
            self._relink(even_hidden=False)
            self._take_params(params)

    def reread_functions(self, even_hidden: bool) -> None:
        """Refresh rates whose functions read changed globals or, if `even_hidden`, any object or dict."""
        if self.conditions and self.conditions.relink(even_hidden):
            self.conditions.struct.values = self.conditions.values_for(self.params)
        self._relink(even_hidden)
        if self._values_are_old:
            self._take_params(self.params)
            self._raise_if_failed()

    def _relink(self, even_hidden: bool) -> None:
        has_changed = self.tables.relink(even_hidden)
        self._values_are_old |= has_changed
        if not self._may_repeat or not (
            has_changed + sum(link.relink(False) for link in self._feature_links)
        ):
            return
        if self._is_repeatable:
            self._versions.append((len(self.journal), self._present_versions()))
        else:
            self.track()
            self.tables.relink(even_hidden)

    def _take_params(self, params: dict[str, float]) -> None:
        changed = [name for name in params if params[name] != self.params[name]]
        self.tables.set_params(params)
        self.params, self._values_are_old = params, False
        if self.conditions:
            self.conditions.struct.values = self.conditions.values_for(params)
        people = self.run.people
        if not self.started and self.only_params_changed and (people.timed or people.mortal):
            # So that the run is the one of a model that was built with these parameters.
            self._generators = {}
            replicates.start(self.run, self.run.seed)
        elif self.tracked:
            self._redraw_lengths(changed, self.people_table.living())
            if people.lane_count or self.run.contacts.follow_people:
                moves.enrol(self.run, False)

    def _redraw_lengths(self, names: Sequence[str], rows: Longs | slice) -> None:
        """The first stage and the life of a person follow the values with which that person begins."""
        if self.started and not self.is_making_people:
            return
        stage = self.system.law_reads(Kind.TIMED, names) and "stage_length" not in self.written
        is_older = "born" in names and self.run.people.mortal
        life = (is_older or self.system.law_reads(Kind.DEATH, names)) and "lifespan" not in self.written
        if stage or life:
            self._rebook(rows, stage, life)

    def _rebook(self, rows: Longs | slice, new_stage: bool = False, new_life: bool = False) -> None:
        rows = self.people_table.numbered(rows)
        moves.rebook(self.run, rows, len(rows), new_stage, new_life)

    @_edits_counts
    def reseed(self, seed: int) -> None:
        """Forget every random number that was drawn ahead, and draw from this seed."""
        replicates.seed_streams(self.run, seed)
        self._generators = {}
        self.run.durations.stock_left[:] = 0
        if self.tracked:
            self.run.people.newcomers_left[:] = 0
        if self.run.contacts.paired:
            moves.enrol(self.run, False)

    @_edits_counts
    def take_id(self) -> int:
        """An id for an agent that is no person."""
        self.track()
        self.run.people.next_id += 1
        return self.run.people.next_id - 1

    @_edits_counts
    def shift(self, place: int, source: int, destination: int, target: int, number: int) -> None:
        """Move people chosen at random; the caller has checked that there are enough."""
        edits.shift(self.run, place, source, destination, target, number)

    @_edits_counts
    def restrict(self, places: Sequence[int], openness: float | None, contacts: float | None) -> None:
        """Set what multiplies travel in and out of these places, and the exposure in them. None keeps it."""
        assert self.tables.roads is not None
        self.tables.roads.restrict(self.run, places, openness, contacts)

    @_edits_counts
    def set_edge(self, layer: int, source: int, target: int, weight: float) -> None:
        """Add an edge between two rows, or give it a new weight. A weight of zero removes it."""
        run = self.run
        self.tables.contacts.set_edge(layer, source, target, weight)
        run.stale = True
        if run.contacts.paired:
            self.people_table.renew_weights()
        elif not run.contacts.in_steps:
            reexpose(run, source)
            reexpose(run, target)

    @_edits_people
    def isolate(self, column: str, rows: Longs, durations: Floats, layers: Sequence[int]) -> None:
        if not self.run.contacts.isolating:
            self.run.contacts.isolating = True
            replicates.restart_infectors(self.run)
            self.tables.contacts.make_room(self.run.people.capacity)
            self.people_table.renew_weights()
        self.tables.contacts.isolate(rows, durations, layers)

    @_edits_people
    def admit(self, place: int, state: int, features: Mapping[str, float]) -> int:
        """Add one person with these features, and return their row."""
        self.people_table.offer_newcomer(place, features)
        return edits.admit(self.run, place, state)

    @_edits_people
    def reassign(self, rows: Longs, places: Longs | None, states: Longs | None) -> None:
        """Give these people new places, new states, or both. No state removes them."""
        people = self.run.people
        places = people.place[rows].astype(np.int64) if places is None else places
        states = people.state[rows].astype(np.int64) if states is None else states
        edits.reassign(self.run, rows, places, states, len(rows))

    @_edits_people
    def set_one_feature(self, name: str, row: int, value: float) -> None:
        self.run.stale = True
        moves.set_weighing_feature(self.run, row, self.people_table.feature_number(name), value)
        if self.is_making_people or not self.started:
            self._redraw_lengths([name], np.array([row]))

    @_edits_people
    def set_feature(self, name: str, rows: Longs | slice, values: Floats) -> None:
        self.people_table.write_feature(name, rows, values)
        self._redraw_lengths([name], rows)

    @_edits_people
    def set_clock(self, column: str, rows: Longs | slice, values: Floats) -> None:
        """Write one of the columns that say when a stage or a life began, or how long it lasts."""
        people = self.run.people
        getattr(people, column)[rows] = values
        if self.run.contacts.vary:
            self.run.contacts.loads.bounded_until, self.run.stale = self.run.t, True
        if people.timed or people.mortal:
            self._rebook(rows)
            self._redraw_lengths([column, AGE] if column == "born" else [], rows)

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

    def __getstate__(self) -> dict[str, Any]:
        if self._is_in_loop:
            raise EpimesaError(
                "A model cannot be copied from inside a rate, a world or a scheduler, where its step is half "
                "done. Copy it in an intervention or a hook."
            )
        return {**vars(self), "is_making_people": False}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "run" in state:
            self._open_callback()


_RUN_TO = Simulation._run_to.__name__
