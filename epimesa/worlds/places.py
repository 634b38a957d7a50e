"""Reading how many people each city or group starts with."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Longs
from epimesa.engine.geography import GROUP
from epimesa.support.errors import EpimesaError, unknown, whole
from epimesa.worlds.base import check_states


def by_place(
    given: Mapping[Any, int] | pd.Series, numbers: Mapping[Hashable, int], kind: str, what: str
) -> Longs:
    """`kind` is "city" or "group"."""
    if isinstance(given, pd.Series) and given.index.has_duplicates:
        twice = given.index[given.index.duplicated()].tolist()[0]
        raise EpimesaError(f"The {what} lists the {kind} {twice!r} twice; give each {kind} once.")
    counts = np.zeros(len(numbers), np.int64)
    for label, count in given.items():
        if label not in numbers:
            raise unknown(kind, label, numbers, f"in the {what}")
        counts[numbers[label]] = whole(count, f"The {what} in {label!r}")
    return counts


def initial_counts(
    states: tuple[str, ...],
    initial: Mapping[str, Any],
    numbers: Mapping[Hashable, int],
    sizes: Longs,
    kind: str,
) -> Longs:
    """By place and state. The first state, if it is left out, fills each place up."""
    check_states(states, initial)
    counts, anywhere = np.zeros((len(numbers), len(states)), np.int64), {}
    for state, given in initial.items():
        what = f"initial count of {state}"
        if isinstance(given, Mapping | pd.Series):
            counts[:, states.index(state)] = by_place(given, numbers, kind, what)
        elif not isinstance(given, Iterable) and (len(counts) == 1 or given == 0):
            counts[:, states.index(state)] = whole(given, f"The {what}")
        elif not isinstance(given, Iterable) and kind == GROUP:
            anywhere[states.index(state)] = whole(given, f"The {what}")
        else:
            for_all = "" if kind == GROUP else ", or dict.fromkeys(graph, 10) for all"
            raise EpimesaError(
                f"The {what} is {given!r}, which does not say where. Give it by {kind}, as in "
                f"{{{state!r}: {{{next(iter(numbers))!r}: 10}}}}{for_all}."
            )
    for column in sorted(anywhere, reverse=True):
        room = np.maximum(sizes - counts.sum(axis=1), 0)
        fits = states[0] not in initial or counts.sum() + sum(anywhere.values()) == sizes.sum()
        counts[:, column] = _spread(anywhere.pop(column), room if fits and room.any() else sizes)
    if states[0] not in initial:
        counts[:, 0] = np.maximum(sizes - counts.sum(axis=1), 0)
    return counts


def _spread(number: int, sizes: Longs) -> Longs:
    """In proportion to the sizes, with the people left over going to the largest remainders."""
    exact = number * (sizes / max(sizes.sum(), 1))
    shares = np.floor(exact).astype(np.int64)
    shares[np.argsort(shares - exact, kind="stable")[: number - shares.sum()]] += 1
    return shares
