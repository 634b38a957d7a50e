"""Users' functions, made callable from compiled code with the meaning that they have in Python.

A function becomes machine code if all that it reads can be frozen (`frozen.py`) and all that it does can be
translated (`translation/`). Any other is called in Python. Either way it has the C signature
`double f(double *arguments)` and returns NaN in place of raising; the caller then repeats the call in Python
to show the real error.
"""

from epimesa.compiled.functions.calls import Arguments, Decoder, NativeFunction, call_native, decode
from epimesa.compiled.functions.frozen import CompiledWithAttributes, fingerprint
from epimesa.compiled.functions.links import Link, Version, going_back_to, in_force, native

__all__ = [
    "Arguments",
    "CompiledWithAttributes",
    "Decoder",
    "Link",
    "NativeFunction",
    "Version",
    "call_native",
    "decode",
    "fingerprint",
    "going_back_to",
    "in_force",
    "native",
]
