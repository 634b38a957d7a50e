"""Binding a model's formulas to the arrays that they read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epimesa.compiled.functions import Arguments, Link, decode
from epimesa.disease.formula import TIME, Formula
from epimesa.engine.formulas.evaluation import Source
from epimesa.engine.formulas.state import Formulas
from epimesa.engine.system import AGE, TIME_IN_STATE, System


class FormulaTable:
    """Numbered formulas. Those that parameters settle are evaluated in Python, and never compiled.

    With `by_group` they may read the groups' columns, which count as parameters of each group.
    """

    def __init__(
        self, formulas: Iterable[Formula], system: System, params: Mapping[str, float], by_group: bool = False
    ) -> None:
        self.formulas, self._geography = list(formulas), system.geography
        columns = {name: system.geography.columns[name] for name in system.group_names if by_group}
        self._by_group = [formula.reads(columns) for formula in self.formulas]
        decoders = {**system.features, **{name: column.decoder for name, column in columns.items()}}
        sources = _sources(system, params) | {name: (Source.GROUP, k) for k, name in enumerate(columns)}
        names = [formula.names(sources) for formula in self.formulas]
        self._arguments: list[Arguments] = [
            ()
            if all(name in params or name in columns for name in read)
            else tuple((name, decoders.get(name, float)) for name in read)
            for read in names
        ]
        read = [sources[name] for arguments in self._arguments for name, _ in arguments]
        self.struct = Formulas(
            stride=len(names) * any(self._by_group),
            columns=np.ravel([column.stored for column in columns.values()]),
            argument_start=np.cumsum([0, *map(len, self._arguments)]),
            argument_source=[source for source, _ in read],
            argument_index=[index for _, index in read],
            arguments=np.zeros(len(sources)),
        )
        self._links = [
            Link(formula.function, arguments) if formula.function is not None else None
            for formula, arguments in zip(self.formulas, self._arguments, strict=True)
        ]
        self._take_addresses()
        self.struct.values = self.values_for(params)

    def _take_addresses(self) -> None:
        self.struct.addresses = np.array([link.address if link else 0 for link in self._links], np.int64)

    @property
    def links(self) -> list[Link]:
        return [link for link in self._links if link]

    @property
    def calls_python(self) -> bool:
        return any(link.calls_python for link in self.links)

    def relink(self, even_hidden: bool) -> bool:
        """Follow changes to what the functions read from outside, and say whether there may be any."""
        changed = [link for link in self._links if link and link.relink(even_hidden)]
        if changed:
            self._take_addresses()
        return bool(changed)

    def values_for(self, params: Mapping[str, float]) -> np.ndarray:
        """By group, if any formula reads their columns, and by formula."""
        settled = [k for k, arguments in enumerate(self._arguments) if not arguments]
        values = np.zeros((len(self._geography.capacity) if self.struct.stride else 1, len(self.formulas)))
        for k in settled:
            if not self._by_group[k]:
                values[:, k] = self.formulas[k](params)
        for group in range(len(values) if self.struct.stride else 0):
            known = {**params, **self._geography.shared_in(group)}
            for k in settled:
                if self._by_group[k]:
                    values[group, k] = self.formulas[k](known)
        return values.ravel()

    def repeat(self, number: int, values: Sequence[float]) -> None:
        """Call a formula in Python as compiled code did, so that it raises its own error."""
        self.formulas[number](decode(self._arguments[number], values))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._take_addresses()


def _sources(system: System, params: Mapping[str, float]) -> dict[str, tuple[Source, int]]:
    clocks = {AGE: Source.AGE, TIME_IN_STATE: Source.TIME_IN_STATE}
    return {
        **{name: (Source.PARAMETER, k) for k, name in enumerate(params)},
        **dict.fromkeys(system.count_names(params), (Source.SIZE, 0)),
        **{name: (Source.COUNT, k) for k, name in enumerate(system.states)},
        TIME: (Source.TIME, 0),
        **{name: (Source.FEATURE, k) for k, name in enumerate(system.features)},
        **{name: (clocks[name], 0) for name in system.clock_names},
    }
