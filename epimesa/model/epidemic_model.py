"""The Mesa model that ties a disease, its people, a world and a scheduler together."""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import mesa
import pandas as pd

from epimesa.agents.demography import Demography
from epimesa.agents.feature_sources import AgentTypes
from epimesa.agents.objects import AgentObjects
from epimesa.agents.person import Person
from epimesa.agents.population import Population
from epimesa.disease.piecewise import on_calendar
from epimesa.disease.process import Process
from epimesa.engine.setup import Setup
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import System
from epimesa.interventions.actions import AddPeople
from epimesa.interventions.checks import destination_number, place_numbers
from epimesa.interventions.timing import At, Intervention, from_now, in_model_time
from epimesa.interventions.vaccination import Vaccinate
from epimesa.model import editing
from epimesa.model.building import build_setup
from epimesa.model.collecting import CountsCollector
from epimesa.model.description.odd import describe
from epimesa.model.hand_edits import HandEdits
from epimesa.model.mesa_versions import MesaModel
from epimesa.model.origin import Origin, remembered, reseed_others
from epimesa.model.parts import ReadOnce
from epimesa.model.recorder import checked_record, needs_cases
from epimesa.model.recording import result_of
from epimesa.model.slips import warn_of_names
from epimesa.model.stepper import Stepper
from epimesa.results.result import Result
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.gillespie import Gillespie
from epimesa.support.dates import checked_start, shown
from epimesa.support.errors import EpimesaError
from epimesa.support.notebooks import as_html
from epimesa.support.seeds import RngLike, as_seed
from epimesa.support.snapshots import Copyable, Snapshot, generators_in
from epimesa.worlds.base import World
from epimesa.worlds.well_mixed import WellMixed

_SET_LATER = {"_built_in", "_constructor_call", "_kept_alive", "_own_collector", "space"}


class EpidemicModel(Copyable, MesaModel):
    """An epidemic as a `mesa.Model`.

        model = EpidemicModel(SIR(beta=1.66, gamma=0.45), initial={"S": 762, "I": 1}, rng=1)
        model.run(until=14).counts

    Args:
        disease: A `Disease`, a preset, or `Reactions`.
        initial: The count in each state; omitted states start empty.
        world: Who is exposed to whom; `WellMixed()` by default.
        scheduler: When things happen; `Gillespie()` by default.
        agent_type: A `Person` subclass, or a mapping of several to their numbers or shares.
        population: A table with a row for each person and a column for each feature. A `state` column
            replaces `initial`, and a `type` column names each person's class.
        demography: Births, deaths and arrivals.
        interventions: `At`, `Every` and `When` objects.
        params: Further parameters, or other values for the disease's.
        start_date: The date of time 0, or data that have dates. Interventions and rates may then name dates.
        record: What else to keep at each report, in `result.recorded`. Each name has a column of the population,
            which is summed, a function of the model, or a `CountBy`.
        report_every: The time between result rows.
        step_every: How far `step` advances, and so how often hooks act; by default `report_every`.
        rate_resolution: Functions of `t` are sampled this far apart; a shorter spike may be missed.
        track_agents: True keeps a row for each person from the start, and False never does. By default
            rows are made when first needed, with the same history either way.
        log_events: Keep `result.events`.
        log_transmissions: Keep `result.transmissions`.
        rng: A seed, a NumPy generator, or None for a fresh seed, which `model.seed` then gives.
    """

    start_date: Any = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "__init__" in vars(cls):
            cls.__init__ = remembered(cls.__init__)  # type: ignore[method-assign]

    def __init__(
        self,
        disease: Process,
        initial: Mapping[str, Any] | None = None,
        *,
        world: World | None = None,
        scheduler: Scheduler | None = None,
        agent_type: AgentTypes = Person,
        population: pd.DataFrame | None = None,
        demography: Demography | None = None,
        interventions: Sequence[Intervention] = (),
        params: Mapping[str, float] | None = None,
        start_date: Any = None,
        record: Mapping[str, Any] | None = None,
        report_every: float = 1.0,
        step_every: float | None = None,
        rate_resolution: float = System.rate_resolution,
        track_agents: bool | None = None,
        log_events: bool = False,
        log_transmissions: bool = False,
        rng: RngLike = None,
    ) -> None:
        seed, kept_world, kept_params = self.__dict__.pop("_kept", None) or (as_seed(rng), None, None)
        self.start_date = checked_start(start_date) or self.start_date
        users, record = set(vars(self)), checked_record(record)
        super().__init__(rng=seed)
        setup = build_setup(
            on_calendar(disease, self.start_date),
            initial,
            world=kept_world or world or WellMixed(),
            scheduler=scheduler or Gillespie(),
            agent_type=agent_type,
            population=population,
            demography=demography,
            params=kept_params or params or {},
            report_every=report_every,
            step_every=step_every,
            rate_resolution=rate_resolution,
            start_date=shown(self.start_date) if isinstance(self.start_date, pd.Timestamp) else None,
            track_agents=track_agents,
            log_events=log_events,
            log_transmissions=log_transmissions or needs_cases(record),
        )
        if kept_params is None:
            warn_of_names(setup, params or ())
        self._simulation = Simulation(setup, seed)
        self._objects = AgentObjects(self, self._simulation)
        self._objects.check_classes()
        self._stepper = Stepper(self, self._simulation, record)
        self._hand_steps_to_stepper()
        self._hand_edits, self._read_once = HandEdits(self), ReadOnce(setup)
        self._origin: Origin | None = None  # the model as it was when its run began
        self._counts_collector: tuple[int, CountsCollector | None] = (0, None)
        self._has_warned = False
        self._built_in = (frozenset(vars(self)) - users) | _SET_LATER
        arrivals = [
            At(time, AddPeople(group)) for time, group in (demography.arrivals if demography else {}).items()
        ]
        if not isinstance(interventions, Sequence):
            raise EpimesaError(
                f"interventions is {interventions!r}; give a list, as in [At(30, Vaccinate(0.6))]."
            )
        self.intervene(*arrivals, *interventions)

    def step(self) -> None:
        """Advance by `step_every`, and run the hooks."""
        self._stepper.step()

    def run(self, until: float, stop: Callable[..., Any] | None = None) -> Result:
        """Run on to the time `until`, and return everything since time 0.

        `stop` ends the run early. It is a condition as for `When`, such as `lambda I: I == 0`; the last row
        is then at the time of the stop. Setting `model.running = False` in a hook stops the run too.
        """
        self._stepper.run(until, stop)
        return self.result

    @property
    def result(self) -> Result:
        """Everything reported so far."""
        return result_of(self._simulation, self._stepper.stopped_at, self._stepper.recorder)

    @property
    def t(self) -> float:
        """The clock."""
        return self._simulation.run.t

    @property
    def seed(self) -> int:
        """The number that repeats this run, when given as `rng`."""
        self._hand_edits.seed_was_read = True
        return self._simulation.run.seed

    @property
    def params(self) -> editing.Params:
        """The parameters, as a mapping that can be changed at any time."""
        return editing.Params(self._simulation)

    @property
    def counts(self) -> editing.Counts:
        """How many are in each state now, as a mapping that can be changed at any time."""
        return editing.Counts(self._simulation, self._stepper.settle)

    @property
    def population(self) -> Population:
        """All people, as columns."""
        self._hand_edits.note_look()
        if self._setup.has_hook("__init__"):
            self._objects.sync()  # since constructors may write to the columns
        return self._objects.population

    @property
    def disease(self) -> Process:
        return self._setup.disease

    @property
    def world(self) -> World:
        return self._setup.world  # type: ignore[no-any-return]

    @property
    def scheduler(self) -> Scheduler:
        return self._setup.scheduler  # type: ignore[return-value]

    @property
    def demography(self) -> Demography | None:
        return self._setup.demography  # type: ignore[no-any-return]

    @property
    def report_every(self) -> float:
        return self._setup.report_every

    @property
    def step_every(self) -> float:
        return self._stepper.every

    @property
    def interventions(self) -> tuple[Intervention, ...]:
        return tuple(self._stepper.agenda.interventions)

    @functools.cached_property
    def space(self) -> Any:
        """The world as a Mesa space, or None for a mixed crowd."""
        return self.world.make_space(self)

    def intervene(self, *interventions: Intervention) -> None:
        """Add interventions, before or during a run."""
        with self._simulation.guard:
            for each in interventions:
                self._stepper.agenda.add(from_now(in_model_time(each, self.start_date), self.t))
                self._stepper.recorder.follow(each)

    def add(self, state: str, number: int = 1, *, city: Any = None, group: Any = None) -> None:
        """Add people in a state. Without a `city` or a `group`, they spread over all of them by size."""
        with self._simulation.guard:
            editing.add(self._simulation, state, number, city, group)
            self._stepper.settle()

    def move(
        self,
        source: str,
        target: str | None,
        number: int | None = None,
        *,
        fraction: float | None = None,
        city: Any = None,
        to_city: Any = None,
        group: Any = None,
        to_group: Any = None,
    ) -> int:
        """Move a `number` (at most all) or a `fraction` of the people in `source` to `target`, and say how many.

        They are chosen at random, from a `city` or a list of them if given, and go to `to_city` if given.
        `group` and `to_group` do the same in a world of groups.
        """
        places = place_numbers(self._system, city, group)
        destination = destination_number(self._system, to_city, to_group)
        with self._simulation.guard:
            moved = editing.move(self._simulation, source, target, number, fraction, places, destination)
            self._stepper.settle()
        return moved

    def describe(self) -> str:
        """The model as an ODD outline with its equations, in Markdown."""
        return describe(self)

    def replicate(self, rng: RngLike = None) -> Self:
        """A new model in this one's initial state, with another seed.

        It has its own copy of the world, the actions and all else that the model held when its run began.
        People who were changed by hand stay as they are; otherwise they are drawn again.
        """
        return self._replicates().replicate(as_seed(rng))  # type: ignore[no-any-return]

    def reset_rng(self, rng: RngLike = None) -> None:
        """Draw all that is yet to happen from another seed. Stage lengths and lifespans already drawn stay."""
        seed = as_seed(rng)
        with self._simulation.guard:
            self._reseed(seed)
            reseed_others(self, generators_in(self, {id(self._simulation): {"setup": self._setup}}), seed)

    def reset_randomizer(self, seed: int | None = None) -> None:
        """Mesa's older name for `reset_rng`. Without a seed, it uses the model's own."""
        self.reset_rng(self.seed if seed is None else seed)

    @property
    def agents(self) -> Any:
        """All agents, as Mesa's `AgentSet`."""
        self._objects.sync()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._objects.sync()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        self._objects.sync()
        return list(super().agent_types)

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        agent.unique_id = self._objects.unique_id(agent)
        self._forget_id_counter()

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """A person who is deregistered leaves the epidemic too."""
        if isinstance(agent, Person):
            if agent.state is None:
                return
            self._objects.remove(agent)
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        self._objects.sync()
        super().remove_all_agents()

    @property
    def datacollector(self) -> mesa.DataCollector:
        """The collector that you assigned, or else one that holds the counts so far, as `mesa.batch_run` needs."""
        if "_own_collector" in vars(self):
            return self._own_collector
        reported, collector = self._counts_collector
        if collector is None or reported != self._simulation.run.reports.next:
            collector = CountsCollector(self.result.counts)
            self._counts_collector = (self._simulation.run.reports.next, collector)
        return collector

    @datacollector.setter
    def datacollector(self, collector: mesa.DataCollector) -> None:
        self._own_collector = collector

    def _restrict(self, places: list[int], openness: float | None, contacts: float | None) -> None:
        self._simulation.restrict(places, openness, contacts)

    def _move_chosen(self, *arguments: Any) -> None:
        with self._simulation.guard:
            editing.move_chosen(self.population, *arguments)
            self._stepper.settle()

    @property
    def _place_counts(self) -> Any:
        return self._simulation.counts

    def _vaccinate(self, fraction: float, **where: Any) -> None:
        Vaccinate(fraction, **where)(self)

    @property
    def _setup(self) -> Setup:
        return self._simulation.setup

    @property
    def _system(self) -> System:
        return self._simulation.system

    @property
    def _hooks(self) -> list[str]:
        """The users' methods that a run calls, by name."""
        own = [f"{type(self).__name__}.step"] * (type(self).step is not EpidemicModel.step)
        mesas = ["an event scheduled with Mesa"] * bool(self._mesa_events)
        mesas += ["a recorder of Mesa's"] * any(self._mesa_listeners)
        return [*own, *map(".".join, self._setup.hooks), *mesas]

    @property
    def _to_record(self) -> dict[str, Any]:
        return self._stepper.recorder.wanted

    def _check_parts(self) -> None:
        self._read_once.check()

    def _warn_of_the_hooks_clock(self) -> None:
        stepping = [name for name in self._hooks if name.endswith((".step", ".step_all", "with Mesa"))]
        stepping += ["a condition on the model"] * self._stepper.agenda.watches_model
        if stepping and self._setup.step_every is None and self.report_every != 1 and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"report_every={self.report_every:g} also makes each step {self.report_every:g} long, which "
                f"changes when {stepping[0]} acts. Give step_every=1 to keep steps of 1, or "
                f"step_every={self.report_every:g} if you mean it.",
                stacklevel=5,
            )

    def _warn_of_later_params(self) -> None:
        for name in sorted(self._simulation.params_set_between_runs)[:1]:
            warnings.warn(
                f"This starts from the model as it was when its run began, so it leaves out the later change of "
                f"{name}. Set {name} on model.replicate(), or give an ensemble start='now'.",
                stacklevel=5,
            )

    def _keep_origin(self) -> None:
        if self._origin is None:
            self._warn_of_the_hooks_clock()
            self._origin = Origin(self)
        self._hand_edits.is_watching = False

    def _replicates(self, start: str = "initial") -> Origin:
        """What further runs are made from: the initial state, or with `start="now"` the present one."""
        if start == "initial" and self._origin is not None:
            origin = self._origin
        else:
            self._check_parts()
            self._warn_of_the_hooks_clock()
            origin = Origin(self, whole=start == "now")
        origin.warn_of_shared_state()
        return origin

    def _at_start(self) -> Self:
        """The model as it was when its run began, to be read and not changed."""
        self._check_parts()
        return self if self._origin is None else self._origin.replicate(self._origin.seed)  # type: ignore[no-any-return]

    def _draw_people(self, seed: int) -> None:
        """Complete a copy that was made without people."""
        self._simulation.begin_again(seed)
        self._objects.__init__(self, self._simulation)  # type: ignore[misc]
        self._hand_edits = HandEdits(self)
        self._stepper.agenda.link()
        self._seed_mesa(seed)

    def _reseed(self, seed: int) -> None:
        self._simulation.reseed(seed)
        self._seed_mesa(seed)

    def _depends_on_chance(self) -> bool:
        """Whether what has been done to the model so far may have come out otherwise for another seed."""
        edits = self._hand_edits
        return (
            edits.seed_was_read or edits.have_seen_people or edits.keep_people or self._has_drawn(self.seed)
        )

    def _own_attributes(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name not in self._built_in}

    def _snapshot(self) -> Snapshot:
        with self._simulation.guard:
            return Snapshot(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept_alive": self._weakly_held(), "_counts_collector": (0, None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)

    def _restored(self) -> None:
        if "_simulation" in vars(self) and vars(self._simulation).get("on_death"):
            self._objects.lend()  # a class that came from another process may lack them

    def _repr_html_(self) -> str:
        return as_html(f"{type(self).__name__} at t = {self.t:g}, seed {self.seed}", self.counts, self.params)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at t = {self.t:g}: {', '.join(f'{k}={n}' for k, n in self.counts.items())}>"
