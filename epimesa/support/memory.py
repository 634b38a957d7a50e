"""Large arrays: refusing those that cannot fit in this machine, and making the others quick to reach."""

import contextlib
import gc
import mmap
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from epimesa.support.errors import EpimesaError
from epimesa.support.shares import memory_bytes

_GIGABYTE = 1e9
# Less than any machine has, so small models need not ask.
_SURELY_FITS = 1e8
_HUGE_PAGE = 2**21


def check_fits(size: float, what: str, fix: str) -> None:
    """Refuse `size` bytes if this machine, or this job's share of it, does not have them."""
    if size <= _SURELY_FITS:
        return
    available, is_share = memory_bytes()
    if size > available:
        owner = "this container or job may use" if is_share else "this machine has"
        raise EpimesaError(
            f"{what} would need {_gigabytes(size)} of memory, and {owner} {_gigabytes(available)}. {fix}"
        )


def _gigabytes(size: float) -> str:
    return f"{size / _GIGABYTE:,.{0 if size >= 10 * _GIGABYTE else 1}f} GB"


def scattered_zeros(size: int, dtype: DTypeLike) -> np.ndarray:
    """Zeros that will be reached in random order. They take no memory until they are written.

    On small pages, most of such an access is spent finding the page, so this asks Linux for huge ones.
    """
    length = size * np.dtype(dtype).itemsize
    if length < _HUGE_PAGE // 2 or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.zeros(size, dtype)
    pages = mmap.mmap(-1, length + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    with contextlib.suppress(OSError):  # a kernel without them
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, dtype, size, offset=-np.frombuffer(pages, np.uint8).ctypes.data % _HUGE_PAGE)


def enlarged(array: np.ndarray, size: int) -> np.ndarray:
    """A longer copy, filled up with zeros."""
    grown = scattered_zeros(size, array.dtype)
    grown[: len(array)] = array
    return grown


def is_constant(array: np.ndarray) -> bool:
    """Whether nothing can write to its memory. An unpickled read-only array rests on bytes."""
    base = array.base
    rests_on_constant = (
        base is None or isinstance(base, bytes) or (isinstance(base, np.ndarray) and is_constant(base))
    )
    return rests_on_constant and not array.flags.writeable


@contextlib.contextmanager
def without_collecting_garbage() -> Iterator[None]:
    """For work that makes a great many objects, which the collector would search again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
