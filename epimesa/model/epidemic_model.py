"""The Mesa model that ties a disease, its people, a world and a scheduler together."""

import functools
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
from epimesa.interventions.actions import AddPeople, Vaccinate
from epimesa.interventions.timing import At, Intervention, in_model_time
from epimesa.model import editing
from epimesa.model.building import Blueprint, draw_up
from epimesa.model.constructor import ConstructorCall, remembered
from epimesa.model.description.odd import describe
from epimesa.model.mesa_versions import MesaModel
from epimesa.model.recording import result_of
from epimesa.model.stepper import Stepper
from epimesa.results.result import Result
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.gillespie import Gillespie
from epimesa.support.dates import checked_start
from epimesa.support.errors import EpimesaError
from epimesa.support.notebooks import as_html
from epimesa.support.seeds import RngLike, as_seed
from epimesa.worlds.base import World
from epimesa.worlds.well_mixed import WellMixed


class EpidemicModel(MesaModel):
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
        report_every: The time between result rows, which is also how far `step` advances.
        rate_resolution: Functions of `t` are sampled this far apart; a shorter spike may be missed.
        track_agents: True keeps a row for each person from the start, and False never does. By default
            rows are made when first needed, with the same history either way.
        log_events: Keep `result.events`.
        log_transmissions: Keep `result.transmissions`.
        rng: A seed, a NumPy generator, or None for a fresh seed, which `model.seed` then gives.
    """

    _constructor_call: ConstructorCall
    start_date: Any = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "__init__" in vars(cls):
            cls.__init__ = remembered(cls.__init__)  # type: ignore[method-assign]

    @remembered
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
        report_every: float = 1.0,
        rate_resolution: float = System.rate_resolution,
        track_agents: bool | None = None,
        log_events: bool = False,
        log_transmissions: bool = False,
        rng: RngLike = None,
    ) -> None:
        original, seed = self.__dict__.pop("_original", None), self.__dict__.pop("_replicate_seed", None)
        self._seed_used = as_seed(rng) if seed is None else seed
        super().__init__(rng=self._seed_used)
        self.start_date = checked_start(start_date) or self.start_date
        if original and not original._simulation.tables.calls_python:
            self._blueprint: Blueprint = original._blueprint
        else:
            # A rate that is a method must be bound to this model, and not to the original.
            self._blueprint = draw_up(
                on_calendar(disease, self.start_date),
                initial,
                world=original.world if original else world or WellMixed(),
                scheduler=scheduler or Gillespie(),
                agent_type=agent_type,
                population=population,
                demography=demography,
                params=original._blueprint.params if original else params or {},
                report_every=report_every,
                rate_resolution=rate_resolution,
                track_agents=track_agents,
                log_events=log_events,
                log_transmissions=log_transmissions,
            )
        blueprint = self._blueprint
        self._simulation = Simulation(blueprint.setup, blueprint.params, self._seed_used)
        self._objects = AgentObjects(
            self, self._simulation, blueprint.feature_sources, blueprint.world._person_attributes
        )
        self._stepper = Stepper(self, self._simulation, self._objects, blueprint)
        arrivals = [
            At(time, AddPeople(group)) for time, group in (demography.arrivals if demography else {}).items()
        ]
        if not isinstance(interventions, Sequence):
            raise EpimesaError(
                f"interventions is {interventions!r}; give a list, as in [At(30, Vaccinate(0.6))]."
            )
        self.intervene(*arrivals, *interventions)

    def step(self) -> None:
        """Advance to the next report time, run the hooks, and report."""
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
        return result_of(self._simulation, self._stepper.stopped_at)

    @property
    def t(self) -> float:
        """The clock."""
        return self._simulation.run.t

    @property
    def seed(self) -> int:
        """The number that repeats this run, when given as `rng`."""
        return self._seed_used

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
        return self._objects.population

    @property
    def disease(self) -> Process:
        return self._blueprint.disease

    @property
    def world(self) -> World:
        return self._blueprint.world

    @property
    def scheduler(self) -> Scheduler:
        return self._blueprint.scheduler

    @property
    def demography(self) -> Demography | None:
        return self._blueprint.demography

    @property
    def report_every(self) -> float:
        return self._blueprint.setup.report_every

    @property
    def interventions(self) -> tuple[Intervention, ...]:
        return tuple(self._stepper.agenda.interventions)

    @functools.cached_property
    def space(self) -> Any:
        """The world as a Mesa space, or None for a mixed crowd."""
        return self.world._space(self)

    def intervene(self, *interventions: Intervention) -> None:
        """Add interventions, before or during a run."""
        self._stepper.intervene([in_model_time(each, self.start_date) for each in interventions])

    def add(self, state: str, number: int = 1, *, city: Any = None) -> None:
        """Add people in a state. Without a `city`, they spread over the cities by size."""
        editing.add(self._simulation, state, number, city)
        self._stepper.settle()

    def move(
        self,
        source: str,
        target: str,
        number: int | None = None,
        *,
        fraction: float | None = None,
        city: Any = None,
        to_city: Any = None,
    ) -> int:
        """Move a `number` (at most all) or a `fraction` of the people in `source` to `target`, and say how many.

        They are chosen at random, from a `city` or a list of them if given, and go to `to_city` if given.
        """
        moved = editing.move(self._simulation, source, target, number, fraction, city, to_city)
        self._stepper.settle()
        return moved

    def describe(self) -> str:
        """The model as an ODD outline with its equations, in Markdown."""
        return describe(self)

    def replicate(self, rng: RngLike = None) -> Self:
        """A new model in this one's initial state, with another seed.

        Sampled features, placement and durations are drawn again. The world, given columns, and whatever
        was set by hand before the run began all stay.
        """
        twin = type(self).__new__(type(self))
        seed = as_seed(rng)
        twin.__dict__.update(_original=self, _replicate_seed=seed)
        self._constructor_call.follow(twin, seed)
        twin._simulation.replay(self._simulation.prelude[self._constructor_call.deeds :])
        twin.intervene(*self._stepper.first_interventions[self._constructor_call.interventions :])
        return twin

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

    def remove_all_agents(self) -> None:
        self._objects.sync()
        super().remove_all_agents()

    @property
    def datacollector(self) -> mesa.DataCollector:
        """The collector that you assigned, or else one that holds the counts so far, as `mesa.batch_run` needs."""
        return vars(self).get("_own_collector") or self._stepper.counts_collector()

    @datacollector.setter
    def datacollector(self, collector: mesa.DataCollector) -> None:
        self._own_collector = collector

    def _restrict(self, places: list[int], openness: float | None, contacts: float | None) -> None:
        self._simulation.restrict(places, openness, contacts)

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
        return own + self._blueprint.hooks + ["an event scheduled with Mesa"] * self._has_mesa_events()

    def _repr_html_(self) -> str:
        return as_html(f"{type(self).__name__} at t = {self.t:g}, seed {self.seed}", self.counts, self.params)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at t = {self.t:g}: {', '.join(f'{k}={n}' for k, n in self.counts.items())}>"
