"""Results as stored tables. An ensemble's are the same with a first column for the run."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epimesa.engine.geography import GROUP
from epimesa.results.archive import decode_label, encode_label, label_index, write_archive
from epimesa.results.record import Record
from epimesa.support.files import PathLike

FORMAT = "epimesa.result"

_BY_GROUP = "cumulative_by_group"

Tables = dict[str, pd.DataFrame]


def save_result(record: Record, logs: Tables, contents: Mapping[str, Any], path: PathLike) -> Path:
    return write_archive(path, FORMAT, {**describe(record), **contents}, record_tables(record) | logs)


def describe(record: Record) -> dict[str, Any]:
    """The manifest's entries. What needs nothing of version 2 is written as version 1, which older releases read."""
    labels = None if record.cities is None else [encode_label(each) for each in record.cities]
    places = {"cities": None, "groups": labels} if record.place_name == GROUP else {"cities": labels}
    return {
        "format_version": 2 if record.place_name == GROUP else 1,
        "states": record.states,
        "infected_states": record.infected_states,
        "alarming_states": record.alarming_states,
        **({"start": record.start_date} if record.start_date else {}),
        **places,
    }


def record_tables(record: Record, runs: np.ndarray | None = None) -> Tables:
    keys = pd.DataFrame({"time": record.times} if runs is None else {"run": runs, "time": record.times})
    states, places = list(record.states), record.counts.shape[1]
    place_keys = keys
    if record.cities is not None:
        place_keys = pd.DataFrame(
            {name: np.repeat(column.to_numpy(), places) for name, column in keys.items()}
        )
        place_keys[record.place_name] = place_column(record, len(keys))

    def by_state(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.reshape(-1, len(states)), columns=states)

    def cumulative(keys: pd.DataFrame, entries: Any, infections: Any) -> pd.DataFrame:
        return pd.concat([keys, by_state(entries), pd.Series(infections.ravel(), name="infections")], axis=1)

    tables = {
        "counts": pd.concat([place_keys, by_state(record.counts)], axis=1),
        "cumulative": cumulative(keys, record.entries, record.infections),
    }
    if record.place_name == GROUP:
        tables[_BY_GROUP] = cumulative(place_keys, record.group_entries, record.group_infections)
    return tables


def place_column(record: Record, repeats: int) -> pd.Categorical:
    places = label_index(record.cities)
    return pd.Categorical.from_codes(np.tile(np.arange(len(places)), repeats), places)


def read_record(manifest: Mapping[str, Any], tables: Tables) -> Record:
    """Columns go by their place, since a state may have any name."""
    states, labels = tuple(manifest["states"]), manifest.get("groups") or manifest["cities"]
    cumulative, first = tables["cumulative"], -len(states)
    shape = (len(cumulative), len(labels or [None]), len(states))
    record = Record(
        states=states,
        infected_states=tuple(manifest["infected_states"]),
        alarming_states=tuple(manifest["alarming_states"]),
        start_date=manifest.get("start"),
        cities=None if labels is None else tuple(map(decode_label, labels)),
        times=cumulative.iloc[:, first - 2].to_numpy(copy=True),
        counts=tables["counts"].iloc[:, first:].to_numpy(copy=True).reshape(shape),
        entries=cumulative.iloc[:, first - 1 : -1].to_numpy(copy=True),
        infections=cumulative.iloc[:, -1].to_numpy(copy=True),
    )
    if "groups" not in manifest:
        return record
    return dataclasses.replace(
        record,
        place_name=GROUP,
        group_entries=tables[_BY_GROUP].iloc[:, first - 1 : -1].to_numpy(copy=True).reshape(shape),
        group_infections=tables[_BY_GROUP].iloc[:, -1].to_numpy(copy=True).reshape(shape[:2]),
    )
