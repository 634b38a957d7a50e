"""The world of groups."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from epimesa.agents.feature import Feature, check_non_negative, encode
from epimesa.agents.person import column_property, is_reserved
from epimesa.compiled.struct import Longs
from epimesa.disease.formula import Formula
from epimesa.disease.process import Process
from epimesa.engine.geography import GROUP, Geography, GroupColumn, Layer, Mixing, Start, Travel, read_only
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.system import AGE
from epimesa.plotting import style
from epimesa.plotting.groups import draw_matrix
from epimesa.support.errors import EpimesaError, non_negative, unknown
from epimesa.worlds.base import World, refuse_own_exposure
from epimesa.worlds.groups.ageing import ageing_of, are_bands, band_numbers
from epimesa.worlds.groups.matrices import matrices_of
from epimesa.worlds.places import by_place, initial_counts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = "size"


class Groups(World):
    """People in groups that meet as a contact matrix says: ages, risk groups, home towns, or hosts and vectors.

        ages = pd.DataFrame({"size": [2e5, 8e5], "severity": [0.001, 0.05]}, index=["0-19", "20+"])
        world = Groups(ages, contacts={"home": [[1, 2], [0.5, 1.5]], "school": [[7, 1], [0.25, 0]]})
        model = EpidemicModel(SIR(beta=0.05, gamma=0.25), {"I": {"20+": 10}}, world=world)

    The exposure in group i is the sum of C[i, j] × I_j/N_j, so row i is the person exposed. `initial` gives
    each state's counts by group, or one number that is spread by size. The first state fills each group up.

    Args:
        table: A row for each group, with its `size`, or the sizes alone as a Series or a mapping. Further
            columns are features that the members share, which rates, branches and stage laws can read.
            With a `population` table the sizes are that table's: its `group` column says who is where, or
            else its `age` column if the groups are age bands.
        contacts: A dense or sparse matrix, or a mapping of settings to matrices. Each setting is weighed by
            a parameter of its name, which is 1 by default.
        ageing: Lets people pass from each group to the next, and be born into the first. Give the length of
            a year in the model's time if the groups are age bands, or else the mean time in each group.
    """

    def __init__(
        self, table: pd.DataFrame | pd.Series | Mapping[Any, float], contacts: Any, *, ageing: Any = None
    ) -> None:
        frame = _as_frame(table)
        self._labels: tuple[Hashable, ...] = tuple(frame.index.tolist())
        self._numbers = {label: k for k, label in enumerate(self._labels)}
        self._sizes = (
            read_only(by_place(frame[SIZE], self._numbers, GROUP, SIZE), np.int64) if SIZE in frame else None
        )
        self._columns = {GROUP: GroupColumn(self._labels, read_only(np.arange(len(frame)), np.float64))}
        self._columns |= {name: _column(name, frame[name]) for name in frame.columns if name != SIZE}
        self._matrices = matrices_of(contacts, self._labels, self._sizes)
        self._ageing = None if ageing is None else ageing_of(ageing, self._labels)

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the groups' sizes and columns."""
        columns = {name: [each[k] for k in range(len(self._labels))] for name, each in self._columns.items()}
        sizes = {} if self._sizes is None else {SIZE: self._sizes}
        return pd.DataFrame(sizes | columns, self._index).drop(columns=GROUP)

    @property
    def params(self) -> Mapping[str, float]:  # type: ignore[override]
        return {name: 1.0 for name in self._matrices if name is not None}

    def matrix(self, **weights: float) -> pd.DataFrame:
        """The contacts in all settings, each with its weight, as in `matrix(school=0)`."""
        for name in weights:
            if name not in self.params:
                raise unknown("setting", name, self.params)
        total = np.zeros((len(self._labels), len(self._labels)))
        for setting, each in self._matrices.items():
            weight = non_negative(weights.get(str(setting), 1), f"The weight of {setting}")
            total += (
                weight * sparse.csr_array((each.weights, each.columns, each.start), total.shape).toarray()
            )
        return pd.DataFrame(total, self._index, self._index.rename("contact"))

    def plot(self, *settings: str, ax: "Axes | None" = None, title: str | None = None) -> "Axes":
        """Draw the contacts in all settings, or in those named, and return the axes."""
        weights = (dict.fromkeys(self.params, 0.0) | dict.fromkeys(settings, 1.0)) if settings else {}
        matrix, ax = self.matrix(**weights), style.axes(ax)
        style.finish(ax, "group of the contact", "group of the person exposed", title)
        draw_matrix(ax, matrix, "contacts" + f" ({', '.join(settings)})" * bool(settings))
        return ax

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._labels, name=GROUP, tupleize_cols=False)

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        refuse_own_exposure(self)
        counts, rate = self._initial_counts(disease.states, initial), Formula(1, "The rate of ageing")
        layers = tuple(
            Layer(Mixing.MATRIX, () if name is None else (name,), exposers=matrix)
            for name, matrix in self._matrices.items()
        )
        ageing = None if self._ageing is None else Travel(self._ageing, rate, travelling=disease.states)
        sizes = counts.sum(axis=1).astype(float)
        return Geography(layers, sizes, self._labels, ageing, GROUP, self._columns), Start(counts)

    def _initial_counts(self, states: tuple[str, ...], initial: Mapping[str, Any]) -> Longs:
        sizes = np.zeros(len(self._labels), np.int64) if self._sizes is None else self._sizes
        is_all_given = states[0] in initial and all(
            isinstance(each, Mapping | pd.Series) for each in initial.values()
        )
        if initial and not sizes.any() and not is_all_given:
            raise EpimesaError(
                "The groups have no sizes. Give their table a size column, or the model a population table."
            )
        counts = initial_counts(states, initial, self._numbers, sizes, GROUP)
        for group in np.flatnonzero(counts.sum(axis=1) > sizes)[: states[0] not in initial]:
            raise EpimesaError(
                f"initial puts {counts[group].sum():,} people in the group {self._labels[group]!r}, "
                f"whose size is {sizes[group]:,}; give fewer."
            )
        return counts

    def order_people(self, table: pd.DataFrame) -> pd.DataFrame:
        if GROUP in table or AGE not in table or not are_bands(self._labels):
            return table
        return table.assign(
            **{GROUP: pd.Categorical.from_codes(band_numbers(self._labels, table[AGE]), self._index)}
        )

    def person_attributes(self) -> Mapping[str, Any]:
        return {name: column_property(name) for name in self._columns if name not in MULTIPLIERS}

    def __repr__(self) -> str:
        people = "" if self._sizes is None else f", {self._sizes.sum():,} people"
        settings = f", contacts at {', '.join(self.params)}" if self.params else ""
        return (
            f"Groups({len(self._labels):,} groups{people}{settings}{', ageing' * (self._ageing is not None)})"
        )


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, Mapping):
        table = pd.Series(list(table.values()), pd.Index(list(table), tupleize_cols=False))
    frame = table.to_frame(SIZE) if isinstance(table, pd.Series) else table
    if not isinstance(frame, pd.DataFrame) or not len(frame):
        raise EpimesaError(
            f"The groups are {table!r}; give a DataFrame with a row for each, "
            "or sizes as in {'young': 300, 'old': 700}."
        )
    frame = frame.set_index(GROUP) if GROUP in frame else frame
    if frame.index.has_duplicates:
        raise EpimesaError(
            f"The group {frame.index[frame.index.duplicated()].tolist()[0]!r} is there twice; give it once."
        )
    return frame


def _column(name: Any, values: pd.Series) -> GroupColumn:
    if not isinstance(name, str) or is_reserved(name):
        raise EpimesaError(f"The groups cannot have a column called {name!r}; rename or drop it.")
    if values.isna().any():
        raise EpimesaError(
            f"The group {values.index[values.isna()].tolist()[0]!r} has no {name}; give every group one."
        )
    decoder = float if name in MULTIPLIERS else Feature._from_column(name, values)._decoder
    stored = encode(name, decoder, values.to_numpy())
    if name in MULTIPLIERS:
        check_non_negative(name, stored)
    return GroupColumn(decoder, read_only(stored.copy(), np.float64))
