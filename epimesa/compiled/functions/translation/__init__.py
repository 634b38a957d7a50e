"""Translating a frozen function into machine code that means what it means in Python.

Python itself runs the function, once for each path through its conditions, on stand-ins that write down what
is done to them. A stand-in knows its exact type on its path, and offers only operations whose meaning is
written out here. So there are two ways out, and both lead to Python:

- If the function tries anything else, it is not translated at all.
- Where a value would raise, overflow or wrap around, the machine code hands that one call to the function.
"""

import builtins
import warnings
from typing import Any

import numpy as np

from epimesa.compiled.functions.calls import Arguments, Decoder, NativeFunction, in_python
from epimesa.compiled.functions.frozen import Frozen, thaw
from epimesa.compiled.functions.translation.library import BUILTINS, stand_in
from epimesa.compiled.functions.translation.numbers import Number, converted, lifted
from epimesa.compiled.functions.translation.tracing import Trace, Untranslatable


def translate(frozen: Frozen, arguments: Arguments) -> NativeFunction | None:
    """Machine code for the function, or None if it does something whose meaning is not known here."""
    trace = Trace(in_python(thaw(frozen, lambda value: value, vars(builtins)), arguments))
    try:
        function = thaw(frozen, stand_in, BUILTINS)

        def call() -> Any:
            given = {
                name: _argument(trace, k, kind)
                for k, (name, kind) in enumerate(arguments)
                if kind is not None
            }
            return lifted(trace, function(**given))._value

        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            trace.follow_all_paths(call)
    except Untranslatable:
        return None
    return trace.assemble()


def _argument(trace: Trace, position: int, decoder: Decoder) -> Any:
    number = Number(trace, trace.argument(position), 1.0)
    if isinstance(decoder, tuple):
        return decoder[trace.choose(number._value, range(len(decoder)))]
    return converted(number, decoder)
