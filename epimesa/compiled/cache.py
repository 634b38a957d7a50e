"""Where compiled code is kept between runs. Whatever is wrong with it costs a compile and nothing more.

Numba's own cache looks at one source file, so it would miss a change in a function that the cached one calls.
This one is keyed by the processor, and by every module of the package that the function's module imports.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core import serialize
from numba.core.registry import cpu_target
from numba.core.runtime import _nrt_python

from epimesa.support.files import write_bytes
from epimesa.support.sources import module_file, text_as_imported

_IMPORT = re.compile(
    r"^( *)(?:from (epimesa[\w.]*) import (\([^)]*\)|.*)|import (epimesa[\w.]*))", re.MULTILINE
)
_CHECKSUM_BYTES = 32


class DiskCache:
    """The machine code of one function. Make it while the function's module is being imported."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._sources = _source_digest(os.path.abspath(function.__code__.co_filename))

    def load(self) -> tuple[Any, str] | None:
        """The library, and the name of the C function in it."""
        try:
            contents = self._path().read_bytes()
            checksum, pickled = contents[:_CHECKSUM_BYTES], contents[_CHECKSUM_BYTES:]
            if checksum != hashlib.sha256(pickled).digest():  # damaged machine code would crash the process
                return None
            serialized, name, needed = pickle.loads(pickled)
            _provide(needed)
            return cpu_target.target_context.codegen().unserialize_library(serialized), name
        except Exception:
            return None

    def save(self, library: Any, name: str) -> None:
        if library.has_dynamic_globals:  # addresses in this process
            return
        with contextlib.suppress(Exception):
            module = library._final_module
            declared = [
                each.name for each in (*module.functions, *module.global_variables) if each.is_declaration
            ]
            needed = [each for each in declared if not each.startswith("llvm.")]
            pickled = pickle.dumps((library.serialize_using_object_code(), name, needed))
            write_bytes(self._path(), hashlib.sha256(pickled).digest() + pickled)

    def _path(self) -> Path:
        if self._sources is None:
            raise FileNotFoundError("The function's sources are missing, or have changed.")
        function, processor = self._function, cpu_target.target_context.codegen().magic_tuple()
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        which = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        key = hashlib.sha256(
            repr((which, processor, versions)).encode() + (serialize.dumps(cells) if cells else b"")
        )
        folder = os.environ.get("EPIMESA_CACHE_DIR") or platformdirs.user_cache_dir("epimesa")
        return Path(folder, self._sources, f"{function.__name__}-{key.hexdigest()[:16]}.nbc")


def _provide(symbols: list[str]) -> None:
    """Let loaded code find what it calls. Waking numba's compiler does that too, but takes half a second."""
    for name, address in _nrt_python.c_helpers.items():
        if f"NRT_{name}" in symbols:
            llvm.add_symbol(f"NRT_{name}", address)
    context = cpu_target.target_context
    if not all(map(llvm.address_of_symbol, symbols)):
        context.refresh()


@functools.cache
def _source_digest(source: str) -> str | None:
    texts: dict[str, str] = {}
    waiting = [source]
    while waiting:
        file = waiting.pop()
        if file not in texts:
            text = text_as_imported(file)
            if text is None:
                return None
            texts[file] = text
            waiting += _imported_files(text, file.endswith("__init__.py"))
    return hashlib.sha256("\0".join(sorted(texts.values())).encode()).hexdigest()[:16]


@functools.cache
def _imported_files(text: str, is_package: bool) -> list[str]:
    """An import inside a function gives compiled code nothing. One in a package's block may be a lazy name."""
    modules = []
    for indent, module, names, whole in _IMPORT.findall(text):
        if is_package or not indent:
            modules += [module or whole, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return [file for module in modules if (file := module_file(module))]
