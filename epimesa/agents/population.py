"""All people at once, as columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epimesa.agents.column import Column
from epimesa.agents.feature import decode_column, encode
from epimesa.agents.feature_sources import TYPE, check_non_negative
from epimesa.compiled.functions import Decoder
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import AGE, TIME_IN_STATE
from epimesa.support.errors import EpimesaError, unknown

STATE, CITY, NODE, ID = "state", "city", "node", "unique_id"
# Features that are kept as the time at which they were zero, and those kept as they are.
SINCE = {TIME_IN_STATE: "entered", AGE: "born"}
LENGTHS = ("stage_length", "lifespan")

Rows = Longs | slice


class Population:
    """The population matrix: a row for each living person, and a column for each feature.

        old = model.population["age"] > 65              # a NumPy array
        model.population["susceptibility"][old] = 2     # changes the epidemic
        model.population.to_frame()

    A column is a copy of the moment; ask for it again after the model has run.
    """

    def __init__(self, simulation: Simulation, only_type: int | None = None) -> None:
        simulation.track()
        self._simulation = simulation
        self._only_type = only_type

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the features, in the order of `matrix`."""
        simulation = self._simulation
        people = simulation.run.people
        return (
            STATE,
            TIME_IN_STATE,
            *(["stage_length"] if people.timed else []),
            *([AGE, "lifespan"] if people.mortal else []),
            *([CITY] if simulation.system.geography.labels is not None else []),
            *([NODE] if simulation.system.geography.nodes is not None else []),
            *simulation.people_table.feature_names,
        )

    @property
    def matrix(self) -> Floats:
        """People by features, as floats. A state or a category is its position in its list."""
        return self._matrix(self._rows())

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each person, indexed by `unique_id`."""
        rows = self._rows()
        table = {}
        for name in self.columns:
            stored, decoder = self._stored(name, rows), self._decoder(name)
            if isinstance(decoder, tuple):
                labels = pd.Index(decoder, tupleize_cols=False)
                table[name] = pd.Categorical.from_codes(np.nan_to_num(stored, nan=-1).astype(int), labels)
            else:
                table[name] = decode_column(decoder, stored)
        return pd.DataFrame(table, index=pd.Index(self._simulation.run.people.ids[rows].copy(), name=ID))

    def __len__(self) -> int:
        people = self._simulation.run.people
        return people.used - people.free_count if self._only_type is None else len(self._row_numbers())

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns or name in MULTIPLIERS

    def __getitem__(self, name: str) -> np.ndarray:
        people, rows = self._simulation.run.people, self._rows()
        if name == ID:
            return people.ids[rows].copy()
        turnover = (people.next_id, people.free_count)

        def write(positions: np.ndarray, values: Any) -> None:
            if (people.next_id, people.free_count) != turnover:
                raise EpimesaError(
                    f"People have come or gone since this column was read; read population[{name!r}] again."
                )
            self._write(name, positions if isinstance(rows, slice) else rows[positions], values)

        return Column.of(decode_column(self._decoder(name), self._stored(name, rows)), write)

    def __setitem__(self, name: str, values: Any) -> None:
        self._write(name, self._rows(), values)

    def __repr__(self) -> str:
        return f"<Population of {len(self):,}: {', '.join(self.columns)}>"

    def _rows(self) -> Rows:
        return self._simulation.people_table.living() if self._only_type is None else self._row_numbers()

    def _row_numbers(self) -> Longs:
        rows = np.arange(self._simulation.run.people.used)[self._simulation.people_table.living()]
        return rows if self._only_type is None else rows[self._stored(TYPE, rows) == self._only_type]

    def _decoder(self, name: str) -> Decoder:
        system = self._simulation.system
        if name not in self:
            raise unknown("feature", name, dict.fromkeys([*self.columns, *MULTIPLIERS]))
        if name == CITY and system.geography.labels is not None:
            return system.geography.labels
        if name == NODE and system.geography.nodes is not None:
            return system.geography.nodes
        return system.states if name == STATE else system.features.get(name, float)

    def _matrix(self, rows: Rows) -> Floats:
        return np.column_stack([self._stored(name, rows) for name in self.columns])

    def _stored(self, name: str, rows: Rows) -> Floats:
        """A column as floats, which may be a view."""
        run, people_table = self._simulation.run, self._simulation.people_table
        if name in people_table.feature_names:
            return people_table.features[people_table.feature_names.index(name)][rows]
        if name in MULTIPLIERS:
            return np.ones(len(run.people.state[rows]))
        if name == NODE:
            return np.arange(run.people.used, dtype=np.float64)[rows]
        if name in SINCE:
            return run.t - getattr(run.people, SINCE[name])[rows]
        return np.asarray(getattr(run.people, "place" if name == CITY else name)[rows], np.float64)

    def _is_one_value(self, name: str, values: Any) -> bool:
        decoder = self._decoder(name)
        return (isinstance(values, tuple) and isinstance(decoder, tuple) and values in decoder) or np.ndim(
            values
        ) == 0

    def _encoded(self, name: str, values: Any) -> Floats:
        """What stores one value or a column of them, if it is allowed."""
        if name == TYPE:
            raise EpimesaError(
                "A person's type cannot change. Remove them, and add a person of the other type."
            )
        if name == NODE and self._simulation.system.geography.nodes is not None:
            raise EpimesaError("A person keeps their node for life. Change the states of two people instead.")
        stored = encode(name, self._decoder(name), [values] if self._is_one_value(name, values) else values)
        if name in MULTIPLIERS or (name in SINCE and name not in self._simulation.system.features):
            check_non_negative(name, stored)
        elif name in LENGTHS:
            check_non_negative(name, stored[stored != np.inf])
        return stored

    def _write(self, name: str, rows: Rows, values: Any) -> None:
        stored, size = self._encoded(name, values), len(self._simulation.run.people.state[rows])
        if self._is_one_value(name, values):
            stored = np.full(size, stored[0])
        elif stored.shape != (size,):
            raise EpimesaError(
                f"{name} was given {stored.size:,} values for {size:,} people; give one each, or one for all."
            )
        # Before the start, writes are kept for replicates, and must not follow the user's array.
        self._store(name, rows, stored if self._simulation.started else stored.copy())

    def _store(self, name: str, rows: Rows, stored: Floats) -> None:
        simulation = self._simulation
        people = simulation.run.people
        if name in simulation.system.features or name in MULTIPLIERS:
            simulation.set_feature(name, rows, stored)
        elif name in SINCE:
            simulation.set_clock(SINCE[name], rows, simulation.run.t - stored)
        elif name in LENGTHS:
            if name == "stage_length" and (np.isfinite(stored) & (people.stage_exit[rows] == NONE)).any():
                raise EpimesaError(
                    "stage_length can be set only for people in a state that has an exit with after=."
                )
            simulation.set_clock(name, rows, stored)
        else:
            rows = np.arange(people.used)[rows] if isinstance(rows, slice) else rows.astype(np.int64)
            numbers = stored.astype(np.int64)
            simulation.reassign(rows, numbers if name == CITY else None, numbers if name == STATE else None)
