"""Sending a job to processes that cannot import the user's code."""

import contextlib
import secrets
import sys
import threading
import weakref
from collections import deque
from collections.abc import Iterator
from typing import Any

import cloudpickle

from epimesa.results.manifest import own_version
from epimesa.support.errors import EpimesaError
from epimesa.support.user_code import is_users_module

# Unpickling a class in the process that defined it would overwrite its methods, so a job is looked up first.
_jobs: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
_recently_opened: deque[Any] = deque(maxlen=2)
_lock = threading.RLock()


class PickledJob:
    """A job that is pickled at most once, and unpickled once in each process."""

    def __init__(self, job: Any) -> None:
        self._token, self._version = secrets.token_hex(16), own_version()
        self._pickled = b""
        _jobs[self._token] = job

    def pack(self) -> None:
        if not self._pickled:
            self._pickled = _pickle(_jobs[self._token])

    def open(self) -> Any:
        if self._version != own_version():
            raise EpimesaError(
                f"A worker has epimesa {own_version()}, and this program {self._version}. "
                "Install the same version everywhere."
            )
        with _lock:
            job = _jobs.get(self._token)
            if job is None:
                job = _jobs[self._token] = cloudpickle.loads(self._pickled)
                _recently_opened.append(job)
        return job


def _pickle(job: Any) -> bytes:
    with _lock:
        with contextlib.suppress(Exception), _users_modules_by_value():
            return bytes(cloudpickle.dumps(job))
        try:  # a module that holds a lock, say, may still be there for the workers to import
            return bytes(cloudpickle.dumps(job))
        except Exception as error:
            raise EpimesaError(
                f"The model or the measure cannot be sent to other processes: {error}. "
                "Create that object inside the function that uses it, or pass workers=1."
            ) from error


@contextlib.contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """Workers then run the code as it is in this process, even if its file is absent there or has changed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [
        module
        for name, module in sys.modules.copy().items()
        if module and name not in registered and is_users_module(name) and module.__name__ == name
    ]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
