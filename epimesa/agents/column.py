"""An array whose changes reach the population that it came from."""

from collections.abc import Callable
from typing import Any

import numpy as np


class Column(np.ndarray):
    """A copy of one column. Item assignment and in-place arithmetic write through to the people.

    It is flagged read-only, so that any other way of changing it fails instead of being lost. Whatever is
    computed or sliced from it is a plain array.
    """

    _write: Callable[[np.ndarray, Any], None] | None = None

    @classmethod
    def of(cls, values: np.ndarray, write: Callable[[np.ndarray, Any], None]) -> "Column":
        column = values.view(cls)
        column._write = write
        column.flags.writeable = False
        return column

    def __getitem__(self, key: Any) -> Any:
        found = self.view(np.ndarray)[key]
        return found.copy() if isinstance(found, np.ndarray) and not found.flags.writeable else found

    def __setitem__(self, key: Any, values: Any) -> None:
        if self._write is None:
            super().__setitem__(key, values)
            return
        self._write(np.atleast_1d(np.arange(len(self))[key]), values)
        self.flags.writeable = True
        try:
            super().__setitem__(key, values)
        finally:
            self.flags.writeable = False

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:  # type: ignore[override]
        plain = [np.asarray(each) if isinstance(each, Column) else each for each in inputs]
        target = options.get("out", (None,))[0]
        if not isinstance(target, Column):
            if method == "at" and isinstance(inputs[0], Column):
                raise ValueError(
                    "ufunc.at cannot change a population's column; assign to the column instead."
                )
            return getattr(ufunc, method)(*plain, **options)
        target[:] = getattr(ufunc, method)(*plain, **{**options, "out": (np.array(target),)})
        return target

    def __repr__(self) -> str:
        return repr(np.asarray(self))
