"""Results as stored tables. An ensemble's are the same with a first column for the run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa.results.archive import decode_label, encode_label, label_index, write_archive
from epimesa.results.record import Record
from epimesa.support.files import PathLike

FORMAT = "epimesa.result"

Tables = dict[str, pd.DataFrame]


def save_result(record: Record, logs: Tables, contents: Mapping[str, Any], path: PathLike) -> Path:
    return write_archive(path, FORMAT, {**describe(record), **contents}, record_tables(record) | logs)


def describe(record: Record) -> dict[str, Any]:
    return {
        "states": record.states,
        "infected_states": record.infected_states,
        "alarming_states": record.alarming_states,
        **({"start": record.start_date} if record.start_date else {}),
        "cities": None if record.cities is None else [encode_label(city) for city in record.cities],
    }


def record_tables(record: Record, runs: np.ndarray | None = None) -> Tables:
    keys = pd.DataFrame({"time": record.times} if runs is None else {"run": runs, "time": record.times})
    states, places = list(record.states), record.counts.shape[1]
    count_keys = keys
    if record.cities is not None:
        count_keys = pd.DataFrame(
            {name: np.repeat(column.to_numpy(), places) for name, column in keys.items()}
        )
        count_keys["city"] = city_column(record, len(keys))
    counts = pd.DataFrame(record.counts.reshape(-1, len(states)), columns=states)
    entries, infections = (
        pd.DataFrame(record.entries, columns=states),
        pd.Series(record.infections, name="infections"),
    )
    return {
        "counts": pd.concat([count_keys, counts], axis=1),
        "cumulative": pd.concat([keys, entries, infections], axis=1),
    }


def city_column(record: Record, repeats: int) -> pd.Categorical:
    cities = label_index(record.cities)
    return pd.Categorical.from_codes(np.tile(np.arange(len(cities)), repeats), cities)


def read_record(manifest: Mapping[str, Any], tables: Tables) -> Record:
    """Columns go by their place, since a state may have any name."""
    states, cities = tuple(manifest["states"]), manifest["cities"]
    cumulative, first = tables["cumulative"], -len(states)
    counts = tables["counts"].iloc[:, first:].to_numpy(copy=True)
    return Record(
        states=states,
        infected_states=tuple(manifest["infected_states"]),
        alarming_states=tuple(manifest["alarming_states"]),
        start_date=manifest.get("start"),
        cities=None if cities is None else tuple(map(decode_label, cities)),
        times=cumulative.iloc[:, first - 2].to_numpy(copy=True),
        counts=counts.reshape(len(cumulative), len(cities or [None]), len(states)),
        entries=cumulative.iloc[:, first - 1 : -1].to_numpy(copy=True),
        infections=cumulative.iloc[:, -1].to_numpy(copy=True),
    )
