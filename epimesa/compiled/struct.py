"""Records with named fields that Python and compiled code share.

Numba passes a tuple of arrays by value and counts references to each, which costs more than a whole
event. A `Struct` is passed as one pointer, so compiled code can be split into small functions for free.
Compiled code sees an array field as a bare pointer: it has no length and no bounds check.
"""

import collections.abc
import ctypes
import functools
import inspect
import typing
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, lower_setattr_generic, models, register_model
from numpy.typing import NDArray

from epimesa.compiled.aliasing import Elements, mark
from epimesa.support.memory import is_constant

Floats = NDArray[np.float64]
Longs = NDArray[np.int64]
Ints = NDArray[np.int32]
Shorts = NDArray[np.int16]
Bits = np.uint64

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, Bits: types.uint64}
_ARRAYS = {Floats: np.float64, Longs: np.int64, Ints: np.int32, Shorts: np.int16}
_BUFFER_FORMATS = {int: "q", float: "d", bool: "q", Bits: "Q"}
_SLOT_BYTES = 8


class Struct:
    """Subclass it and annotate fields: numbers, flat arrays, other structs or compiled functions.

    Fields start at zero; an array, struct or function must be assigned before compiled code reads it.
    The fields of base classes are laid out in the struct itself, so reading them costs no further pointer.
    """

    _slots: ClassVar[dict[str, int]] = {}
    _scalars: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        parts = [part for part in reversed(cls.__mro__) if part not in (Struct, object)]
        fields = {name: kind for part in parts for name, kind in inspect.get_annotations(part).items()}
        cls._slots = {name: slot for slot, name in enumerate(fields)}
        cls._scalars = frozenset(name for name, kind in fields.items() if kind in _SCALARS)
        for name in cls._scalars:
            setattr(cls, name, _scalar_property(cls._slots[name], fields[name]))

    def __init__(self, **fields: Any) -> None:
        memory = bytearray(_SLOT_BYTES * max(len(self._slots), 1))
        whole = memoryview(memory)
        self._views: dict[str, Any]
        self._as_parameter_: ctypes.c_void_p
        views = {"q": whole.cast("q"), "d": whole.cast("d"), "Q": whole.cast("Q")}
        vars(self).update(_views=views, _as_parameter_=ctypes.c_void_p(_address(memory)))
        self.assign(**fields)

    def assign(self, **fields: Any) -> None:
        """Set several fields."""
        for name, value in fields.items():
            setattr(self, name, value)

    @property
    def address(self) -> int:
        return self._as_parameter_.value or 0

    @classmethod
    @functools.cache
    def _hints(cls) -> dict[str, Any]:
        return typing.get_type_hints(cls)

    @classmethod
    @functools.cache
    def _dtypes(cls) -> dict[str, np.dtype[Any] | None]:
        """By field. What is no array has none."""
        return {
            name: np.dtype(_ARRAYS[kind]) if kind in _ARRAYS else None for name, kind in cls._hints().items()
        }

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._scalars:
            dtype = self._dtypes()[name]
            if dtype is not None and not _is_ready(value, dtype):
                value = np.array(value, dtype, order="C")
            self._views["Q"][self._slots[name]] = value.address if dtype is None else _address(value)
        object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._slots if hasattr(self, name)}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        Struct.__init__(self, **fields)


def _address(array: Any) -> int:
    try:  # several times quicker than NumPy's way, which is needed for empty and read-only arrays
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):
        return int(array.ctypes.data)


def _is_ready(value: Any, dtype: Any) -> bool:
    """Such an array is kept as the very object, so that two fields which share it still do in a copy.

    A constant array is a table that compiled code only reads.
    """
    if type(value) is not np.ndarray or value.dtype != dtype:
        return False
    flags = value.flags
    return flags.c_contiguous and flags.aligned and (flags.writeable or is_constant(value))


def _scalar_property(slot: int, kind: Any) -> property:
    code = _BUFFER_FORMATS[kind]
    store = float if kind is float else int

    def read(self: Struct) -> Any:
        return kind(self._views[code][slot])

    def write(self: Struct, value: Any) -> None:
        self._views[code][slot] = store(value)

    return property(read, write)


class _StructType(types.Type):
    def __init__(self, struct_class: type[Struct]) -> None:
        self.struct_class = struct_class
        super().__init__(f"{struct_class.__module__}.{struct_class.__qualname__}")

    def field_type(self, name: str) -> types.Type:
        return numba_type(self.struct_class._hints()[name])


register_model(_StructType)(models.OpaqueModel)


def numba_type(hint: Any) -> types.Type:
    """The compiled type of an annotation."""
    if hint is type(None):
        return types.void
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hint in _ARRAYS:
        return Elements(numba.from_dtype(_ARRAYS[hint]))
    if typing.get_origin(hint) is tuple:
        return types.Tuple([numba_type(each) for each in typing.get_args(hint)])
    if typing.get_origin(hint) is collections.abc.Callable:
        arguments, result = typing.get_args(hint)
        signature = numba_type(result or type(None))(*map(numba_type, arguments))
        return types.ExternalFunctionPointer(signature, get_pointer=id)
    return _StructType(hint)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> types.Type | None:
        return struct.field_type(name) if name in struct.struct_class._slots else None


def _field_pointer(context: Any, builder: Any, struct: _StructType, base: Any, name: str) -> Any:
    offset = ir.Constant(ir.IntType(64), _SLOT_BYTES * struct.struct_class._slots[name])
    stored = ir.IntType(64) if _is_flag(struct, name) else context.get_value_type(struct.field_type(name))
    return builder.bitcast(builder.gep(base, [offset], inbounds=True), stored.as_pointer())


def _is_flag(struct: _StructType, name: str) -> bool:
    return bool(struct.field_type(name) == types.boolean)


@lower_getattr_generic(_StructType)
def _read_field(context: Any, builder: Any, struct: _StructType, base: Any, name: str) -> Any:
    value = mark(builder.load(_field_pointer(context, builder, struct, base, name)), f"{struct}.{name}")
    return builder.icmp_signed("!=", value, value.type(0)) if _is_flag(struct, name) else value


@lower_setattr_generic(_StructType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct, given), (base, value) = signature.args, arguments
    value = context.cast(builder, value, given, struct.field_type(name))
    if _is_flag(struct, name):
        value = builder.zext(value, ir.IntType(64))
    mark(builder.store(value, _field_pointer(context, builder, struct, base, name)), f"{struct}.{name}")
