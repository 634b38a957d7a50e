"""Who a model's people are: their classes, and where their features' values come from."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epimesa.agents.feature import TYPE, Feature, check_non_negative, label_numbers
from epimesa.agents.person import REDECLARABLE, Person, is_reserved
from epimesa.compiled.functions import Decoder
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.system import AGE
from epimesa.support import outside
from epimesa.support.errors import EpimesaError, non_negative
from epimesa.support.portable import Portable

AgentTypes = type[Person] | Mapping[type[Person], float] | Mapping[Any, type[Person]] | Iterable[type[Person]]


class FeatureSources:
    """Features come from the classes, the world and the table; a table's column wins."""

    def __init__(
        self,
        agent_type: AgentTypes,
        table: pd.DataFrame,
        shared: Mapping[str, Feature],
        size: int,
        mortal: bool,
        by_place: Sequence[type[Person]] | None = None,
    ) -> None:
        """With `by_place`, the classes of the groups, the table's type column has those of the first people."""
        types: list[Any] = (
            [agent_type]
            if isinstance(agent_type, type) or not isinstance(agent_type, Iterable)
            else list(agent_type)
        )
        for kind in types or [agent_type]:
            if not (isinstance(kind, type) and issubclass(kind, Person)):
                raise EpimesaError(
                    f"agent_type has {kind!r}; give a subclass of Person, or a mapping of them to numbers."
                )
        self._types, self._size = [Portable(kind) for kind in types], size
        self._type_of_row = _type_of_row(agent_type, types, table, size)
        self.type_of_place = None if by_place is None else np.array([types.index(kind) for kind in by_place])
        self.shared = dict(shared)
        self.decoders: dict[str, Decoder] = (
            {TYPE: tuple(kind.__name__ for kind in types)} if len(types) > 1 else {}
        )
        for features in (*(kind._declared for kind in types), shared):
            for name, feature in features.items():
                if self.decoders.setdefault(name, feature._decoder) != feature._decoder:
                    raise EpimesaError(
                        f"The feature {name} is declared with two different kinds; make them agree."
                    )
        for name in [name for name in table.columns if name != TYPE]:
            self._take_column(name, table[name])
        self.has_age = mortal and self.decoders.pop(AGE, None) is not None
        # Rows may be made much later, but a mistake should show now.
        if self.rows_differ:
            self.founders(size, np.random.default_rng(0))
        elif self.decoders:
            self.newcomers(1, np.random.default_rng(0))

    @property
    def types(self) -> list[type[Person]]:
        return [each.value for each in self._types]

    @property
    def rows_differ(self) -> bool:
        declared = [*self.shared.values(), *self.types[0]._declared.values()]
        may_follow_rows = (
            each._is_column or (inspect.isfunction(each.initial) and outside.is_users(each.initial))
            for each in declared
        )
        return len(self._types) > 1 or any(may_follow_rows)

    def first_place_of(self, kind: type[Person]) -> int:
        return 0 if self.type_of_place is None else self.type_of_place.tolist().index(self.types.index(kind))

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """Those that draw a feature's values."""
        sources = (self.source(kind, name) for kind in self.types for name in [*self.decoders, AGE])
        initials = [source.initial for source in sources if source]
        return [each for each in initials if callable(each) and not hasattr(each, "rvs")]

    def source(self, kind: type[Person], name: str) -> Feature | None:
        """Where people of this class get a feature's values, if they have it."""
        shared = self.shared.get(name)
        return shared if shared is not None and shared._is_column else kind._declared.get(name, shared)

    def is_everybodys(self, name: str) -> bool:
        return name in (TYPE, *REDECLARABLE) or all(self.source(kind, name) for kind in self.types)

    def founders(self, number: int, rng: np.random.Generator) -> dict[str, Floats]:
        return self._draw(self._type_of_row, number, rng, founders=True)

    def newcomers(self, number: int, rng: np.random.Generator, kind: int = 0) -> dict[str, Floats]:
        """Their classes are those of the first people drawn at random, or `kind` if each group has its own."""
        if self.type_of_place is not None:
            return self._draw(np.full(number, kind), number, rng, founders=False)
        if self._type_of_row is None:
            return self._draw(None, number, rng, founders=False)
        drawn = rng.choice(self._type_of_row, number) if len(self._type_of_row) else np.zeros(number, int)
        return self._draw(drawn, number, rng, founders=False)

    def newcomer(self, kind: type[Person], rng: np.random.Generator) -> dict[str, Floats]:
        """The features of one person of a given class."""
        return self._draw(np.array([self.types.index(kind)]), 1, rng, founders=False)

    def _draw(
        self, kinds: np.ndarray | None, number: int, rng: np.random.Generator, founders: bool
    ) -> dict[str, Floats]:
        drawn = {}
        templates = self._templates(kinds, number, rng) if not founders and self._has_columns else None
        for name in [*self.decoders, *([AGE] if self.has_age else [])]:
            if name == TYPE and kinds is not None:
                drawn[name] = kinds.astype(float)
                continue
            sources = [self.source(kind, name) for kind in self.types]
            drawn[name] = _draw_feature(name, sources, kinds, number, rng, templates)
            if name in MULTIPLIERS or (name == AGE and self.has_age):
                check_non_negative(name, drawn[name])
        return drawn

    @property
    def _has_columns(self) -> bool:
        declared = [self.shared, *(kind._declared for kind in self.types)]
        return any(each._is_column for features in declared for each in features.values())

    def _templates(self, kinds: np.ndarray | None, number: int, rng: np.random.Generator) -> "_Templates":
        """One of the first people for each newcomer, of the same class if there was any."""
        if kinds is None or self._type_of_row is None:
            rows = rng.integers(self._size, size=number)
            return _Templates(rows, rows)
        found = _Templates(np.zeros(number, np.int64), np.zeros(number, np.int64))
        for kind in np.unique(kinds):
            rows, is_own = np.flatnonzero(self._type_of_row == kind), kinds == kind
            ranks = rng.integers(len(rows) or self._size, size=is_own.sum())
            found.rows[is_own], found.rows_in_class[is_own] = rows[ranks] if len(rows) else ranks, ranks
        return found

    def _take_column(self, name: Any, column: pd.Series) -> None:
        if not isinstance(name, str) or is_reserved(name):
            raise EpimesaError(
                f"The population table cannot have a column called {name!r}; rename or drop it."
            )
        decoder = float if name in REDECLARABLE and name not in self.decoders else self.decoders.get(name)
        self.shared[name] = (
            Feature._from_column(name, column) if decoder is None else Feature(decoder, column.to_numpy())
        )
        self.decoders[name] = self.shared[name]._decoder


class _Templates(NamedTuple):
    """The first people whose values newcomers take from the columns, so that these still belong together."""

    rows: Longs
    rows_in_class: Longs


def _draw_feature(
    name: str,
    sources: list[Feature | None],
    kinds: np.ndarray | None,
    number: int,
    rng: np.random.Generator,
    templates: _Templates | None,
) -> Floats:
    def draw(source: Feature | None, size: int, rows: Longs | None) -> Floats:
        if source is None or (source.initial is None and name in MULTIPLIERS):
            return np.full(size, 1.0 if name in MULTIPLIERS else 0.0 if name == AGE else math.nan)
        return source._draw(name, size, rng, rows)

    if kinds is None or all(source is sources[0] for source in sources):
        return draw(sources[0], number, templates.rows if templates else None)
    values = np.empty(number)
    for k, source in enumerate(sources):
        is_own = kinds == k
        values[is_own] = draw(
            source, int(is_own.sum()), templates.rows_in_class[is_own] if templates else None
        )
    return values


def _type_of_row(
    agent_type: AgentTypes, types: list[Any], table: pd.DataFrame, size: int
) -> np.ndarray | None:
    names = tuple(kind.__name__ for kind in types)
    if len(set(names)) < len(names):
        raise EpimesaError(f"The agent types {', '.join(names)} need different names.")
    if TYPE in table:
        given = [getattr(each, "__name__", each) for each in table[TYPE]]
        numbers = label_numbers("agent type in the column 'type'", names, given)
        return numbers if len(types) > 1 else None
    if not isinstance(agent_type, Mapping):
        if len(types) > 1:
            raise EpimesaError(
                "Say how many people each agent type has, as in agent_type={Pupil: 700, Teacher: 63}."
            )
        return None
    amounts = np.array([non_negative(n, f"The number of {kind.__name__}") for kind, n in agent_type.items()])
    are_counts = amounts.sum() == size and (amounts == np.rint(amounts)).all()
    if not are_counts and not math.isclose(amounts.sum(), 1):
        raise EpimesaError(
            f"The agent types sum to {amounts.sum():g}; make that the {size:,} people, or shares of 1."
        )
    ends = np.rint(np.cumsum(amounts) * (1 if are_counts else size)).astype(int)
    return np.repeat(np.arange(len(types)), np.diff(ends, prepend=0)) if len(types) > 1 else None
