"""Binding a model's formulas to the arrays that they read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from epimesa.compiled.functions import Arguments, decode, fingerprint, native
from epimesa.disease.formula import TIME, Formula
from epimesa.engine.formulas.evaluation import Source
from epimesa.engine.formulas.state import Formulas
from epimesa.engine.system import AGE, TIME_IN_STATE, System


class FormulaTable:
    """Numbered formulas. Those that parameters settle are evaluated in Python, and never compiled."""

    def __init__(self, formulas: Iterable[Formula], system: System, params: Mapping[str, float]) -> None:
        self.formulas = list(formulas)
        sources = _sources(system, params)
        names = [formula.names(sources) for formula in self.formulas]
        self._arguments: list[Arguments] = [
            ()
            if all(name in params for name in read)
            else tuple((name, system.features.get(name, float)) for name in read)
            for read in names
        ]
        read = [sources[name] for arguments in self._arguments for name, _ in arguments]
        self.struct = Formulas(
            values=np.zeros(len(names)),
            argument_start=np.cumsum([0, *map(len, self._arguments)]),
            argument_source=[source for source, _ in read],
            argument_index=[index for _, index in read],
            arguments=np.zeros(len(sources)),
        )
        self._link()
        self.struct.values = self.values_for(params)

    def _link(self) -> None:
        self._fingerprints = self._fingerprints_now()
        self._natives = [
            native(formula.function, arguments) if formula.function and arguments else None
            for formula, arguments in zip(self.formulas, self._arguments, strict=True)
        ]
        self.struct.addresses = np.array([each.address if each else 0 for each in self._natives])

    def _fingerprints_now(self) -> list[Any]:
        return [fingerprint(formula.function) for formula in self.formulas if formula.function]

    @property
    def calls_python(self) -> bool:
        return None in self._fingerprints or any(each and not each.compiled for each in self._natives)

    def relink(self, even_hidden: bool) -> bool:
        """Follow changes to what the functions read from outside, and say whether there may be any."""
        if self._fingerprints == self._fingerprints_now():
            return even_hidden and None in self._fingerprints
        self._link()
        return True

    def values_for(self, params: Mapping[str, float]) -> np.ndarray:
        pairs = zip(self.formulas, self._arguments, strict=True)
        return np.array([0.0 if arguments else formula(params) for formula, arguments in pairs])

    def repeat(self, number: int, values: Sequence[float]) -> None:
        """Call a formula in Python as compiled code did, so that it raises its own error."""
        self.formulas[number](decode(self._arguments[number], values))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_natives": None, "_fingerprints": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()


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
