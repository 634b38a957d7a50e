"""What a calibration tells its caller: how far it is, and what to doubt."""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from epimesa.compiled.struct import Floats
from epimesa.experiments.threads import progress_bar
from epimesa.support.errors import EpimesaError

ProgressLike = bool | Callable[[int, int], Any] | None

POORLY_IDENTIFIED = 0.9


class CalibrationWarning(UserWarning):
    """A fit or a posterior should not be taken at face value. The message says why, and what to try."""


def issue(messages: Iterable[str]) -> None:
    """Warn at the line that called the caller."""
    for message in messages:
        warnings.warn(message, CalibrationWarning, stacklevel=3)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """For a caller that shows a calibration's `warnings` itself."""
    with warnings.catch_warnings(action="ignore", category=CalibrationWarning):
        yield


def refuse_unused(method: str, **options: Any) -> None:
    """These options mean nothing to the method, so they must be None."""
    for name in (name for name, value in options.items() if value is not None):
        raise EpimesaError(
            f"{name} has no effect with method={method!r}; leave it out, or change the method."
        )


def correlated_pairs(names: Sequence[str], correlation: Floats) -> list[str]:
    """A warning that names the pairs of parameters which the data cannot tell apart, if there are any."""
    pairs = [
        f"{names[i]} and {names[j]} (correlation {correlation[i, j]:.3f})"
        for i, j in itertools.combinations(range(len(names)), 2)
        if abs(correlation[i, j]) > POORLY_IDENTIFIED
    ]
    warning = (
        f"Poorly identified: {'; '.join(pairs)}. The data settle little more than a combination of each pair. "
        "Fix one, narrow its range or prior, or observe more."
    )
    return [warning] if pairs else []


@contextlib.contextmanager
def reporting(progress: ProgressLike, total: int, unit: str) -> Iterator[Callable[[int], Any]]:
    """Gives a function to call with how much is done. It moves a bar, or calls `progress(done, total)`."""
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress is None or isinstance(progress, bool):
        with progress_bar(total, progress) as bar:
            bar.unit = unit
            yield lambda done: bar.update(done - bar.n)
    else:
        raise EpimesaError(f"progress is {progress!r}; give True, False or a function of (done, total).")
