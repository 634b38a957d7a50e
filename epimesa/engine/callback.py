"""Python's answers to what compiled code asks in the middle of a run."""

import ctypes
import math
import weakref
from typing import Any

from epimesa.engine.people.stages import STOCK
from epimesa.engine.replicates import Purpose
from epimesa.engine.reports.history import grow_log
from epimesa.engine.run import NONE, Fault, Request, Status
from epimesa.engine.system import AGE, TIME_IN_STATE
from epimesa.engine.tables import LogName

_C_REQUEST = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


class Callback:
    """The function in `Run.python`. An exception fails the run, and is kept for the simulation to raise."""

    def __init__(self, simulation: Any = None) -> None:
        self.error: BaseException | None = None
        self.address = 0
        if simulation is not None:
            self._simulation = weakref.ref(simulation)
            callback = weakref.proxy(self)
            self._pointer = _C_REQUEST(lambda *request: callback._serve(*request))
            self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Callback, ()

    def _serve(self, request: int, first: int, second: int) -> float:
        simulation = self._simulation()
        assert simulation is not None
        try:
            return _answer(simulation, request, first, second) or 0.0
        except BaseException as error:
            run = simulation.run
            if run.status != Status.FAILED:
                self.error = error
                run.status, run.failure.fault = Status.FAILED, Fault.PYTHON
            return NONE


def _answer(simulation: Any, request: int, first: int, second: int) -> float | None:
    run, layers = simulation.run, simulation.system.geography.layers
    match request:
        case Request.POPULATE:
            simulation.people_table.populate(simulation.generator(Purpose.WHO))
        case Request.MORE_ROWS:
            simulation.people_table.grow()
        case Request.MORE_LOG:
            grow_log(getattr(run, LogName(first).name.lower()))
        case Request.MORE_NEWCOMERS:
            simulation.people_table.draw_newcomers(first, simulation.generator(Purpose.WHO))
        case Request.MORE_DURATIONS:
            _restock_durations(simulation, channel=first)
        case Request.LIFESPAN:
            return _lifespan_of_the_very_old(simulation, channel=first, row=second)
        case Request.DEATH if simulation.on_death:
            simulation.on_death(first, second)
        case Request.NEXT_EVENT if simulation.loop.ask:
            simulation.loop.ask(run.t, simulation.generator(Purpose.WHAT))
        case Request.EXPOSE:
            _expose(simulation)
        case Request.MOVE:
            for layer in layers:
                if layer.surroundings:
                    layer.surroundings.move(simulation, simulation.loop.dt)
        case Request.INFECTOR:
            chosen = run.contacts.chosen_layer
            return float(layers[chosen].surroundings.infector(simulation, chosen, channel=first, row=second))
        case Request.CLUSTER:
            simulation.people_table.regroup(layer=first, row=second)
    return None


def _restock_durations(simulation: Any, channel: int) -> None:
    durations, law = simulation.run.durations, simulation.system.channels[channel].duration
    assert law is not None
    drawn = law.distribution().rvs(size=STOCK, random_state=simulation.generator(Purpose.WHAT))
    durations.stock[channel * STOCK : (channel + 1) * STOCK] = drawn
    durations.stock_left[channel] = STOCK


def _lifespan_of_the_very_old(simulation: Any, channel: int, row: int) -> float:
    """A draw from the tail beyond the person's age; that age if the law has no such tail."""
    people_table, run, law = (
        simulation.people_table,
        simulation.run,
        simulation.system.channels[channel].duration,
    )
    assert law is not None
    age = run.t - run.people.born[row]
    counts = run.counts.reshape(run.place_count, -1)[run.people.place[row]]
    values = {
        "N": counts.sum(),
        **dict(zip(simulation.system.states, counts, strict=True)),
        **simulation.params,
        **simulation.system.geography.shared_in(run.people.place[row]),
    }
    for k, (name, decoder) in enumerate(simulation.system.features.items()):
        value = people_table.features[k, row]
        values[name] = decoder[int(value)] if isinstance(decoder, tuple) else decoder(value)
    distribution = law.distribution({**values, "t": run.t, AGE: age, TIME_IN_STATE: 0.0})
    lifespan = float(distribution.isf(distribution.sf(age) * simulation.generator(Purpose.WHAT).random()))
    return lifespan if math.isfinite(lifespan) else age


def _expose(simulation: Any) -> None:
    """Ask each world that says its own exposures, about each infection."""
    run, capacity = simulation.run, simulation.run.people.capacity
    for layer, given in zip(
        simulation.tables.contacts.layers, simulation.system.geography.layers, strict=True
    ):
        for channel, slot in enumerate(run.contacts.slot.tolist() if given.surroundings else ()):
            if slot != NONE:
                exposure = layer.exposure[slot * capacity : (slot + 1) * capacity]
                given.surroundings.expose(simulation, layer.number, channel, exposure)
