"""Telling the optimiser which reads and writes cannot touch the same memory.

Without this, every write to an array might have changed any field of any struct, and each would be read again.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model


def mark(access: ir.Instruction, kind: str) -> ir.Instruction:
    """Promise that this load or store shares no memory with one of another kind."""
    module, offset = access.module, ir.IntType(64)(0)
    node = module.add_metadata([kind, module.add_metadata(["epimesa"]), offset])
    access.set_metadata("tbaa", module.add_metadata([node, node, offset]))
    return access


class Elements(types.CPointer):
    """A bare pointer to an array, which may overlap only arrays of the same type."""

    def __init__(self, dtype: types.Type) -> None:
        super().__init__(dtype)
        self.name = f"elements of {dtype}"


register_model(Elements)(models.PointerModel)


@lower_builtin(operator.getitem, Elements, types.Integer)
def _read_element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = arguments
    return mark(builder.load(builder.gep(array, [index])), signature.args[0].name)


@lower_builtin(operator.setitem, Elements, types.Integer, types.Any)
def _write_element(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    array, index, value = arguments
    mark(builder.store(value, builder.gep(array, [index])), signature.args[0].name)
