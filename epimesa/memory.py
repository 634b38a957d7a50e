"""Refusing what cannot fit in this machine's memory, before trying."""

import functools

from epimesa.errors import EpimesaError

_GIGABYTE = 1e9
# Less than any machine has, so small models need not ask.
_SURELY_FITS = 1e8


@functools.cache
def _installed() -> int:
    import psutil

    return int(psutil.virtual_memory().total)


def check_fits(size: float, what: str, fix: str) -> None:
    """Refuse `size` bytes if this machine does not have them."""
    if size > _SURELY_FITS and size > _installed():
        raise EpimesaError(
            f"{what} would need {size / _GIGABYTE:,.0f} GB of memory, "
            f"and this machine has {_installed() / _GIGABYTE:,.0f} GB. {fix}"
        )
