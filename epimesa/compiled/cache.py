"""Where compiled code is kept between runs.

Numba's own cache looks at one source file, so it would miss a change in a function that the cached
one calls. This one is keyed by every module of the package that the function's module imports.
"""

import functools
import hashlib
import os
import re
import sys
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching

_PACKAGE_PARENT = Path(__file__).parents[2]
_PACKAGE_IMPORT = re.compile(r"^from (epimesa[\w.]*) import \(?([\w, ]*)", re.MULTILINE)


def disk_cache(function: Any) -> Any:
    """A numba cache for `function`, or one that keeps nothing where no folder can be written."""
    try:
        return _Cache(function)
    except RuntimeError:
        return caching.NullCache()


@functools.cache
def _source_digest(source: Path) -> str:
    texts: dict[Path, str] = {}
    waiting = [source]
    while waiting:
        path = waiting.pop()
        if path not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8")
            waiting += _imported_files(texts[path])
    versions = [numba.__version__, sys.implementation.cache_tag]
    return hashlib.sha256("".join(versions + sorted(texts.values())).encode()).hexdigest()[:16]


def _imported_files(text: str) -> list[Path]:
    modules = []
    for module, names in _PACKAGE_IMPORT.findall(text):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return [_PACKAGE_PARENT / f"{module.replace('.', '/')}.py" for module in modules]


class _Locator(caching._CacheLocator):
    def __init__(self, source: str) -> None:
        self._py_file = source
        self._digest = _source_digest(Path(source))

    def get_cache_path(self) -> str:
        folder = os.environ.get("EPIMESA_CACHE_DIR") or platformdirs.user_cache_dir("epimesa")
        return os.path.join(folder, self._digest)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator | None":
        locator = cls(source)
        try:
            locator.ensure_cache_path()
        except OSError:
            return None
        return locator if os.path.isfile(source) else None


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.Cache):
    _impl_class = _CacheImplementation
