"""Turning what a simulation has recorded into results."""

import numpy as np
import pandas as pd

from epimesa.agents.feature import label_array
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.reports import history
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import System
from epimesa.results.record import Record
from epimesa.results.result import Result
from epimesa.results.transmissions import Transmissions


def record_of(system: System, times: Floats, rows: Longs) -> Record:
    """Read report rows, which hold the counts and then the tallies."""
    states, labels = system.states, system.geography.labels
    pairs = [(channel, outcome) for channel in system.channels for outcome in channel.outcomes]
    width = system.place_count * len(states)
    groups = system.place_count if system.geography.has_groups else 1
    tallies = rows[:, width:].reshape(len(rows), groups, -1)
    entries, infections = tallies[..., len(pairs) : -1].copy(), tallies[..., -1].copy()
    for k, (channel, outcome) in enumerate(pairs):
        for state, change in channel.change(outcome).items():
            if change > 0:
                entries[..., states.index(state)] += change * tallies[..., k]
        if system.infects(channel, outcome):
            infections += tallies[..., k]
    has_groups = system.geography.has_groups
    counts = rows[:, :width].reshape(len(rows), system.place_count, len(states)).copy()
    alarming = system.geography.travel.alarming if system.geography.travel else ()
    return Record(
        states,
        system.infected_states,
        labels,
        times.copy(),
        counts,
        entries.sum(axis=1),
        infections.sum(axis=1),
        alarming,
        system.start_date,
        system.geography.place_name,
        entries if has_groups else None,
        infections if has_groups else None,
    )


def result_of(simulation: Simulation, stopped_at: float | None) -> Result:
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
    if labels is not None:
        table[geography.place_name] = label_array(labels)[place]
    if geography.weight_names:
        table["layer"] = pd.Categorical.from_codes(layer, [each.names[-1] for each in geography.layers])
    return Transmissions(table.rename_axis("case"))
