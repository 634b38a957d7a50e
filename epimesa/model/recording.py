"""Turning what a simulation has recorded into results."""

import numpy as np
import pandas as pd

from epimesa.agents.feature import label_array
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.geography import GROUP
from epimesa.engine.reports import history
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import System
from epimesa.model.recorder import Recorder
from epimesa.results.record import Record
from epimesa.results.result import Result
from epimesa.results.transmissions import Transmissions

_NUMBERS_IN_CACHE = 2**16


def record_of(system: System, times: Floats, rows: Longs, *, keeps_rows: bool = False) -> Record:
    """Read report rows, which hold the counts and then the tallies.

    `keeps_rows` says that the caller has done with them. Those of groups are many, and are then not copied.
    """
    states, geography = system.states, system.geography
    if geography.has_groups and not keeps_rows:
        rows = rows.copy()
    width, outcomes = system.place_count * len(states), len(system.outcome_names)
    counts = rows[:, :width].reshape(len(rows), system.place_count, len(states))
    tallies = rows[:, width:].reshape(len(rows), system.place_count if geography.has_groups else 1, -1)
    by_hand = tallies[..., outcomes:]  # the entries into each state, and the infections
    by_group = by_hand if geography.has_groups else by_hand.copy()
    totals = _add_events(system, tallies, by_group)
    return Record(
        states,
        system.infected_states,
        geography.labels,
        times.copy(),
        counts if geography.has_groups else counts.copy(),
        totals[:, :-1],
        totals[:, -1],
        geography.travel.alarming if geography.travel else (),
        system.start_date,
        geography.place_name,
        by_group[..., :-1] if geography.has_groups else None,
        by_group[..., -1] if geography.has_groups else None,
    )


def _add_events(system: System, tallies: Longs, by_group: Longs) -> Longs:
    """Add what the events did to the entries and the infections, and return those of all groups together."""
    steps = []
    pairs = [(channel, outcome) for channel in system.channels for outcome in channel.outcomes]
    for k, (channel, outcome) in enumerate(pairs):
        changes = channel.change(outcome).items()
        steps += [(k, system.states.index(state), change) for state, change in changes if change > 0]
        steps += [(k, -1, 1)] * system.infects(channel, outcome)
    has_several = by_group.shape[1] > 1
    totals = np.empty_like(by_group[:, 0]) if has_several else by_group[:, 0]
    size = 1 + _NUMBERS_IN_CACHE // (tallies.shape[1] * tallies.shape[2])
    for first in range(0, len(tallies), size):
        events, entries = tallies[first : first + size], by_group[first : first + size]
        for k, column, change in steps:
            entries[..., column] += events[..., k] if change == 1 else change * events[..., k]
        if has_several:
            np.einsum("rgs->rs", entries, out=totals[first : first + size])
    return totals


def result_of(simulation: Simulation, stopped_at: float | None, recorder: Recorder) -> Result:
    run = simulation.run
    times, rows = history.reported(run)
    if not len(times) or (stopped_at is not None and times[-1] < run.t):
        times, rows = np.append(times, run.t), np.vstack([rows, history.current_row(run)])
    first_alarm = run.roads.first_alarm.copy() if simulation.system.geography.has_cities else None
    return Result(
        record_of(simulation.system, times, rows),
        seed=run.seed,
        stopped_at=stopped_at,
        first_infected=first_alarm,
        event_log=_events(simulation) if run.events.on else None,
        transmission_log=_transmissions(simulation) if run.cases.on else None,
        recorded=recorder.table(len(times)),
    )


def _events(simulation: Simulation) -> pd.DataFrame:
    system = simulation.system
    time, *columns = history.log_entries(simulation.run.events).T
    outcome, number, place, destination = (column.astype(np.int64) for column in columns)
    numbers, names = pd.factorize(pd.Index(system.outcome_names))
    table = pd.DataFrame(
        {"time": time, "event": pd.Categorical.from_codes(numbers[outcome], names), "count": number}
    )
    if system.geography.labels is not None:
        cities = pd.Index(system.geography.labels, tupleize_cols=False)
        name = system.geography.place_name
        table[name], table[f"to_{name}"] = (
            pd.Categorical.from_codes(each, cities) for each in (place, destination)
        )
    return table


def _transmissions(simulation: Simulation) -> Transmissions:
    run, geography = simulation.run, simulation.system.geography
    labels = geography.labels
    time, *columns = history.log_entries(run.cases).T
    person, parent, place, layer = (column.astype(np.int64) for column in columns)
    imported = parent == NONE
    table = pd.DataFrame(
        {
            "time": time,
            "infectee": person,
            "infector": pd.arrays.IntegerArray(person[parent], imported),
            "parent": pd.arrays.IntegerArray(parent, imported.copy()),
            "finished": ~np.isin(np.arange(len(time)), run.people.case[simulation.people_table.living()]),
        }
    )
    if geography.has_groups:
        table[GROUP] = pd.Categorical.from_codes(place, pd.Index(labels, tupleize_cols=False))
    elif labels is not None:
        table[geography.place_name] = label_array(labels)[place]
    if geography.weight_names:
        table["layer"] = pd.Categorical.from_codes(layer, [each.names[-1] for each in geography.layers])
    return Transmissions(table.rename_axis("case"))
