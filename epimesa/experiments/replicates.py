"""Running a model for a list of seeds: inside one compiled call where that gives the same rows."""

import dataclasses
import gc
import inspect
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.pacing import Cancelled, check_cancelled
from epimesa.engine.reports import history
from epimesa.engine.simulation import Simulation
from epimesa.experiments.makers import Maker
from epimesa.experiments.runs import Ensemble
from epimesa.interventions.actions import Action
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.origin import Origin
from epimesa.model.recording import record_of
from epimesa.results.result import Result
from epimesa.support import outside
from epimesa.support.memory import scattered_zeros
from epimesa.support.seeds import global_randomness
from epimesa.worlds.layers import worlds_in

Stop = Callable[..., Any] | None

# Finding out whether a class's runs can share a build costs as much as a few builds.
FEWEST_TO_SHARE_A_BUILD = 8
_WORTH_A_COLLECTION = 100_000
_BATCH_SECONDS = 0.02
_BATCH_GROWTH = 4
_BATCH_NUMBERS = 1_000_000


def can_batch(maker: Maker, made: EpidemicModel, stop: Stop) -> bool:
    """Whether every seed's run is nothing but the scheduler's loop from the counts and parameters of `made`.

    No code of the user's runs then, so one simulation can be used again and again.
    """
    if stop or made.interventions or not is_all_compiled(made):
        return False
    is_same = (
        maker.model.draws_people_alone if isinstance(maker.model, Origin) else _ignores_seed(maker, made)
    )
    return is_same and made._simulation.only_params_changed


def is_all_compiled(model: EpidemicModel) -> bool:
    """Whether, interventions aside, a run calls no Python of the user's and keeps no log."""
    simulation, setup, world = model._simulation, model._setup, model.world
    parts = [each for layer in worlds_in(world) for each in (layer, getattr(layer, "movement", layer))]
    has_own_world = any(outside.is_users(type(each)) for each in (world, *parts))
    overrides = any(
        getattr(type(model), name) is not getattr(EpidemicModel, name) or name in vars(model)
        for name in ("run", "result")
    )
    calls_python = simulation.tables.calls_python or simulation.loop.ask or model._hooks or overrides
    return not (calls_python or model._to_record or has_own_world or setup.log_events or setup.log_cases)


def _ignores_seed(maker: Maker, made: EpidemicModel) -> bool:
    """Whether a class builds the same model for every seed.

    It does if its constructors only pass `rng` on, nothing is drawn, and a second build comes out the same.
    """

    def built(model: EpidemicModel) -> bytes:
        return bytes(cloudpickle.dumps((model._setup, model._simulation.journal)))

    own = [kind for kind in getattr(maker.model, "__mro__", ()) if issubclass(kind, EpidemicModel)][:-1]
    constructors = [inspect.unwrap(kind.__init__) for kind in own if "__init__" in vars(kind)]
    if not isinstance(maker.model, type) or not all(
        outside.only_passes_on(each, "rng") for each in constructors
    ):
        return False
    before, seed = global_randomness(), made.seed ^ 1
    try:
        other = maker(seed)
        draws = vars(other).get("_constructor_call") or global_randomness() != before
        return not draws and other.seed == seed and built(other) == built(made)
    except Exception:  # it cannot be pickled, or that seed fails
        return False


@dataclass
class Batch:
    """Room for the reports of many runs of one model. Threads may fill different parts of it."""

    model: EpidemicModel
    seeds: Longs
    until: float

    def __post_init__(self) -> None:
        self._setup = setup = self.model._setup
        self.until = history.snapped(setup.report_every, self.until)
        self._times = history.report_times(
            setup.report_every, history.report_count(setup.report_every, self.until)
        )
        numbers = numbers_in_a_run(self.model, self.until)
        self._rows = scattered_zeros(len(self.seeds) * numbers, np.int64).reshape(-1, numbers)
        self._arrivals: Floats = np.zeros((len(self.seeds), len(setup.system.geography.labels or ())))

    def fill(self, simulation: Simulation, part: slice, count_done: Callable[[int], Any] = int) -> None:
        seeds = self.seeds[part]
        simulation.run_replicates(
            seeds, self.until, self._rows[part].reshape(-1), self._arrivals[part].reshape(-1), count_done
        )

    def ensemble(self, make: Callable[[int], EpidemicModel] | None = None) -> Ensemble:
        runs, reports = len(self.seeds), len(self._times)
        rows = self._rows.reshape(runs * reports, -1)
        record = record_of(self._setup.system, np.tile(self._times, runs), rows, keeps_rows=True)
        arrivals = self._arrivals if self._setup.system.geography.has_cities else None
        return Ensemble(record, np.arange(runs + 1) * reports, self.seeds, make, arrivals=arrivals)


def numbers_in_a_run(model: EpidemicModel, until: float) -> int:
    return history.report_count(model.report_every, until) * history.row_width(model._simulation.run)


def simulation_like(model: EpidemicModel) -> Simulation:
    """For one thread to fill batches with."""
    return Simulation(dataclasses.replace(model._setup, params=dict(model.params)), model.seed)


def runs_users_code(model: EpidemicModel) -> bool:
    is_built_in = all(isinstance(each.action, Action) for each in model.interventions)
    return bool(model._hooks or model._to_record) or not is_built_in


def run_alone(maker: Maker, model: EpidemicModel, until: float, stop: Stop) -> Result:
    check_cancelled()
    if isinstance(maker.model, Origin) and not maker.settings:
        model._origin = model._origin or maker.model  # which spares taking another
    result = model.run(until) if stop is None else model.run(until, stop)
    # A model is full of cycles, so its arrays would otherwise wait for the garbage collector.
    if not (stop or runs_users_code(model)):
        vars(model._simulation).clear()  # no code of the user's can have kept it
    elif model._simulation.run.people.capacity > _WORTH_A_COLLECTION:
        gc.collect()  # for the run before this one
    return result


def each_result(maker: Maker, seeds: Longs, until: float, stop: Stop) -> Iterator[Result | Exception]:
    """Each seed's result or error, in order. Little is computed ahead, so the caller may stop at any time."""
    done = 0
    while done < len(seeds):
        try:
            model = maker(int(seeds[done]))
            # Not for the first run: if that is long, the caller asks for no second, and has nothing to gain.
            if done == 1 and len(seeds) >= FEWEST_TO_SHARE_A_BUILD and can_batch(maker, model, stop):
                for result in _in_batches(model, seeds[done:], until):
                    done += 1
                    yield result
                if done > 1:
                    continue
            yield run_alone(maker, model, until, stop)
        except Cancelled:
            raise
        except Exception as error:
            yield error
        done += 1


def _in_batches(model: EpidemicModel, seeds: Longs, until: float) -> Iterator[Result]:
    """Ends early at a batch with an error in it: only running alone shows whose it is."""
    simulation = simulation_like(model)
    size, largest = 1, _BATCH_NUMBERS // numbers_in_a_run(model, until)
    while len(seeds) and largest:
        began, batch = time.perf_counter(), Batch(model, seeds[:size], until)
        try:
            batch.fill(simulation, slice(None))
        except Cancelled:
            raise
        except Exception:
            return
        yield from batch.ensemble()
        seeds = seeds[size:]
        if time.perf_counter() - began < _BATCH_SECONDS:
            size = min(size * _BATCH_GROWTH, largest)
