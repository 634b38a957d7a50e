"""All people at once, as columns."""

import copy
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epimesa.agents.column import Column, ReadOnly
from epimesa.agents.contacts import ISOLATED, LayerNames, contact_rows, isolate
from epimesa.agents.feature import TYPE, check_non_negative, decode_column, encode, label_array
from epimesa.agents.selection import chosen
from epimesa.compiled.functions import Decoder
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.geography import CITY, GROUP
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.run import NONE
from epimesa.engine.simulation import Simulation
from epimesa.engine.system import AGE, TIME_IN_STATE
from epimesa.support.errors import EpimesaError, unknown

STATE, NODE, ID = "state", "node", "unique_id"
# Features that are kept as the time at which they were zero, and those kept as they are.
SINCE = {TIME_IN_STATE: "entered", AGE: "born"}
LENGTHS = ("stage_length", "lifespan")

Rows = Longs | slice


class Population:
    """The population matrix: a row for each living person, and a column for each feature.

        old = model.population["age"] > 65              # a NumPy array
        model.population["susceptibility"][old] = 2     # changes the epidemic
        model.population.to_frame()

    A column is a copy of the moment; ask for it again after the model has run. A Series whose index is
    named `unique_id` is matched to people by their ids, and any other by position.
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
            *([CITY] if simulation.system.geography.has_cities else []),
            *(name for name in simulation.system.group_names if name not in MULTIPLIERS),
            *([NODE] if simulation.system.geography.nodes is not None else []),
            *simulation.people_table.feature_names,
        )

    @property
    def matrix(self) -> Floats:
        """People by features, as floats. A state or a category is its position in its list."""
        return ReadOnly.of(self._matrix(self._rows()))

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each person, indexed by `unique_id`."""
        rows = self._rows()
        table = {}
        for name in self.columns:
            stored, decoder = self._stored(name, rows), self._decoder(name)
            if isinstance(decoder, tuple):
                table[name] = _categorical(decoder, stored)
            else:
                table[name] = decode_column(decoder, stored)
        return pd.DataFrame(table, index=pd.Index(self._simulation.run.people.ids[rows].copy(), name=ID))

    def isolate(self, duration: Any, keep: LayerNames = (), *, where: Any = None) -> None:
        """Isolate the people chosen, as `Person.isolate` does. `duration` may have a value for each of them.

        `where` is a mask over the population, a function of columns such as `lambda age: age > 65`, or a
        list of people. Without it, everybody is chosen.
        """
        isolate(self._simulation, self._chosen_rows(where), duration, keep)

    def contacts(self, layer: LayerNames = None, *, where: Any = None) -> np.ndarray:
        """A mask of those who are a contact of anybody chosen by `where`, in one layer, in several or in all."""
        are_met = np.zeros(self._simulation.run.people.used, bool)
        are_met[contact_rows(self._simulation, self._chosen_rows(where), layer)] = True
        return are_met[self._rows()]

    def _chosen_rows(self, where: Any) -> Longs:
        rows, places = self._rows(), chosen(self, where).nonzero()[0]
        return places if isinstance(rows, slice) else rows[places]

    @property
    def _readable(self) -> tuple[str, ...]:
        return (*self.columns, *MULTIPLIERS, ISOLATED, ID)

    def _is_place(self, name: str) -> bool:
        system = self._simulation.system
        return (
            system.geography.labels is not None
            and name == system.geography.place_name
            and name not in system.features
        )

    def __len__(self) -> int:
        people = self._simulation.run.people
        return people.used - people.free_count if self._only_type is None else len(self._row_numbers())

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.columns or name in (*MULTIPLIERS, ISOLATED)

    def __getitem__(self, name: str) -> np.ndarray:
        rows = self._rows()
        if name == ID:
            return ReadOnly.of(self._simulation.run.people.ids[rows].copy())
        return Column.of(self._values(name, rows), _Link(self, name, rows))

    def __setitem__(self, name: str, values: Any) -> None:
        rows = self._rows()
        if _is_by_id(values):
            rows = self._row_numbers()[_Link(self, name, rows).places_of(values.index)]
        self._write(name, rows, values)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise EpimesaError(f"A population's columns are no attributes; write population[{name!r}] = ...")
        super().__setattr__(name, value)

    def __deepcopy__(self, memo: Any) -> pd.DataFrame:
        """A collector copies what it is given, and wants the values of the moment."""
        return self.to_frame()

    def _values(self, name: str, rows: Rows) -> np.ndarray:
        if name == STATE:  # the column that is read most, without the way through floats
            return label_array(self._simulation.system.states).take(self._simulation.run.people.state[rows])
        if name == ISOLATED and name not in self.columns:
            return self._simulation.tables.contacts.are_isolated(rows)
        return decode_column(self._decoder(name), self._stored(name, rows))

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
        if self._is_place(name):
            return system.geography.labels or ()
        if name in system.group_names and name not in MULTIPLIERS:
            return system.geography.columns[name].decoder
        if name == ISOLATED:
            return system.features.get(name, bool)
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
        if name == ISOLATED:
            return self._simulation.tables.contacts.are_isolated(rows).astype(np.float64)
        if name in self._simulation.system.group_names:
            return self._simulation.system.geography.columns[name].stored[run.people.place[rows]]
        return np.asarray(getattr(run.people, "place" if self._is_place(name) else name)[rows], np.float64)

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
        system = self._simulation.system
        if name in system.group_names and name not in (GROUP, *MULTIPLIERS):
            raise EpimesaError(
                f"All members of a group share their {name}. Move the person to another group, or give the "
                "population a feature in place of the groups' column."
            )
        if name == ISOLATED and name not in system.features:
            raise EpimesaError("isolated cannot be written. Call isolate(duration), or isolate(0) to end it.")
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
        self._store(name, rows, stored)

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
            rows = simulation.people_table.numbered(rows)
            numbers = stored.astype(np.int64)
            simulation.reassign(rows, None if name == STATE else numbers, numbers if name == STATE else None)
            if simulation.on_edit:
                simulation.on_edit()


def _categorical(labels: tuple[Any, ...], stored: Floats) -> pd.Categorical:
    is_known = np.array([*(label is not None for label in labels), False])
    codes = np.where(is_known, np.cumsum(is_known) - 1, -1)[np.nan_to_num(stored, nan=-1).astype(int)]
    known = [label for label in labels if label is not None]
    return pd.Categorical.from_codes(codes, pd.Index(known, tupleize_cols=False))


def _is_by_id(values: Any) -> bool:
    return isinstance(values, pd.Series) and values.index.name == ID


class _Link:
    """Ties a column to the people whom it was read from."""

    def __init__(self, population: Population, name: str, rows: Rows) -> None:
        people = population._simulation.run.people
        self._population, self._name, self._rows = population, name, rows
        self._turnover = (people.next_id, people.free_count)

    @property
    def _row_numbers(self) -> Longs:
        simulation = self._population._simulation
        if (simulation.run.people.next_id, simulation.run.people.free_count) != self._turnover:
            raise self._outdated("People have come or gone")
        return simulation.people_table.numbered(self._rows)

    @property
    def _ids(self) -> pd.Index:
        return pd.Index(self._population._simulation.run.people.ids[self._row_numbers])

    def _outdated(self, what: str) -> EpimesaError:
        return EpimesaError(f"{what} since this column was read; read population[{self._name!r}] again.")

    def places_of(self, ids: pd.Index) -> Longs:
        places = self._ids.get_indexer(ids)
        if (places < 0).any():
            raise EpimesaError(f"Nobody here has the unique_id {ids[places < 0][0]}; leave that row out.")
        if ids.has_duplicates:
            raise EpimesaError(f"The unique_id {ids[ids.duplicated()][0]} is there twice; give it once.")
        return np.asarray(places)

    def positions(self, key: Any) -> np.ndarray:
        if _is_by_id(key) and key.dtype == bool:
            return np.sort(self.places_of(key.index[key]))
        if isinstance(key, pd.Index) and key.name == ID:
            return self.places_of(key)
        return np.atleast_1d(np.arange(len(self._row_numbers))[key])

    def aligned(self, values: Any, positions: Any = slice(None)) -> Any:
        if not _is_by_id(values):
            return values
        ids = self._ids[positions]
        if len(missing := ids.difference(values.index)):
            raise EpimesaError(f"The Series has no value for the unique_id {missing[0]}; give one for each.")
        return values.loc[ids].to_numpy()

    def part(self, key: Any) -> "_Link":
        link = copy.copy(self)
        link._rows = self._population._simulation.people_table.numbered(self._rows)[key]
        return link

    def warn_of_unknown(self, label: Any) -> None:
        labels = self._population._decoder(self._name)
        if isinstance(label, str) and isinstance(labels, tuple) and label not in labels:
            warnings.warn(f"{unknown(self._name, label, labels)} It matches nobody.", stacklevel=3)

    def write(self, positions: np.ndarray, held: np.ndarray, values: Any) -> np.ndarray:
        """New values may have been computed from the held ones, which must therefore still be true."""
        population, name, everybody = self._population, self._name, self._row_numbers
        rows, values = everybody[positions], self.aligned(values, positions)
        is_constant = population._is_one_value(name, values) and not isinstance(values, np.generic)
        if not is_constant and not pd.Index(population._values(name, rows)).equals(pd.Index(held[positions])):
            raise self._outdated("The values have changed")
        population._write(name, rows, values)
        return population._values(name, rows)
