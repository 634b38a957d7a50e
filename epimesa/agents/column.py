"""Arrays of people's values that no write is lost on: it reaches the people, or is refused."""

from typing import Any, Protocol

import numpy as np


class Link(Protocol):
    """The people whom a column's entries belong to."""

    def positions(self, key: Any) -> np.ndarray: ...

    def aligned(self, values: Any) -> Any: ...

    def part(self, key: Any) -> "Link": ...

    def warn_of_unknown(self, label: Any) -> None: ...

    def write(self, positions: np.ndarray, held: np.ndarray, values: Any) -> np.ndarray: ...


class ReadOnly(np.ndarray):
    """Values of the moment. `values += 1` makes a new array, and `values[0] = 1` is refused."""

    @classmethod
    def of(cls, values: np.ndarray) -> "ReadOnly":
        view = values.view(cls)
        view.flags.writeable = False
        return view

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:  # type: ignore[override]
        if any(isinstance(each, ReadOnly) for each in options.get("out", ())):
            del options["out"]
        return _plainly(ufunc, method, inputs, options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class Column(np.ndarray):
    """A copy of one column. Item assignment and in-place arithmetic write through, also on a slice of it.

    It is flagged read-only, so that any other way of changing it fails. What is computed from it, or picked
    by a mask or a list, is a plain array.
    """

    _link: Link | None = None
    _values: np.ndarray  # the same memory, which may be written

    @classmethod
    def of(cls, values: np.ndarray, link: Link) -> "Column":
        column = values.view(cls)
        column._link, column._values = link, values
        column.flags.writeable = False
        return column

    def __getitem__(self, key: Any) -> Any:
        if self._link is None:
            return self.view(np.ndarray)[key]
        found = self._values[self._link.positions(key) if hasattr(key, "iloc") else key]
        if not (isinstance(found, np.ndarray) and np.may_share_memory(found, self._values)):
            return found
        return Column.of(found, self._link.part(key)) if found.ndim == 1 else ReadOnly.of(found)

    def __setitem__(self, key: Any, values: Any) -> None:
        if self._link is None:
            super().__setitem__(key, values)
            return
        positions = self._link.positions(key)
        self._values[positions] = self._link.write(positions, self._values, values)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:  # type: ignore[override]
        target = options.get("out", (None,))[0]
        if method == "at" and isinstance(inputs[0], Column) and inputs[0]._link:
            raise ValueError("ufunc.at cannot change a population's column; assign to the column instead.")
        if self._link and any(hasattr(each, "iloc") for each in inputs):
            inputs = tuple(self._link.aligned(each) for each in inputs)
        if ufunc in (np.equal, np.not_equal) and method == "__call__" and not options:
            if self._link and isinstance(inputs[1], str | np.ndarray) and not np.ndim(inputs[1]):
                self._link.warn_of_unknown(np.asarray(inputs[1]).item())
            inputs = _quick_to_compare(*inputs)
        if not isinstance(target, Column):
            return _plainly(ufunc, method, inputs, options)
        target[...] = _plainly(ufunc, method, inputs, {**options, "out": (np.array(target),)})
        return target

    def __deepcopy__(self, memo: Any) -> Any:
        return np.array(self)

    def __reduce_ex__(self, protocol: Any) -> Any:
        values = np.array(self)
        return (Column.of, (values, self._link)) if self._link else values.__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _quick_to_compare(column: Any, text: Any) -> tuple[Any, Any]:
    """NumPy compares whole numbers twenty times as fast as texts, and one or two letters fit in one."""
    if isinstance(text, str | np.ndarray) and isinstance(column, Column) and column.dtype in ("U1", "U2"):
        given, size = np.asarray(text), column.itemsize
        if given.dtype.kind == "U" and not given.ndim and given.itemsize <= size:
            return np.asarray(column).view(f"u{size}"), given.astype(column.dtype).view(f"u{size}")
    return column, text


def _plainly(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    def plain(value: Any) -> Any:
        return np.asarray(value) if isinstance(value, Column | ReadOnly) else value

    return getattr(ufunc, method)(
        *map(plain, inputs), **{name: plain(each) for name, each in options.items()}
    )
