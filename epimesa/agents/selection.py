"""Reading a `where=` argument: which people are meant."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from epimesa.disease.formula import TIME, Formula
from epimesa.support.errors import EpimesaError


def chosen(population: Any, where: Any) -> np.ndarray:
    """A mask over the population. `where` is one already, a function of columns, some people, or None for all."""
    size = len(population)
    if where is None:
        return np.ones(size, bool)
    if callable(where):
        return _evaluated(population, where)
    if isinstance(where, pd.Series) and where.index.name == "unique_id" and where.dtype == bool:
        return _with_ids(population, where.index[where])
    given = (
        list(where)
        if isinstance(where, Iterable) and not isinstance(where, np.ndarray | pd.Series)
        else where
    )
    given = [given] if hasattr(given, "unique_id") and not isinstance(given, pd.Series) else given
    if isinstance(given, list) and all(hasattr(each, "unique_id") for each in given):
        return _with_ids(population, [each.unique_id for each in given])
    mask = np.asarray(given)
    if mask.dtype != bool or mask.shape != (size,):
        raise EpimesaError(
            f"where has {mask.size:,} values of type {mask.dtype}; give True or False for each of the {size:,} people, "
            "a list of people, or a function such as lambda age: age > 65."
        )
    return mask


def _with_ids(population: Any, ids: Any) -> np.ndarray:
    return np.isin(np.asarray(population["unique_id"]), np.asarray(ids))


def _evaluated(population: Any, function: Callable[..., Any]) -> np.ndarray:
    simulation = population._simulation
    others = {**simulation.params, TIME: simulation.run.t}
    names = Formula(function, "The condition in where=").names([*others, *population._readable])
    columns = {name: np.asarray(population[name]) for name in names if name in population._readable}
    values = {name: others[name] for name in names if name not in columns}
    try:
        found = np.asarray(function(**columns, **values))
        is_whole = found.shape == (len(population),)
    except (TypeError, ValueError, IndexError):  # it is written for one person, as `18 <= age < 65` is
        is_whole = False
    if not is_whole:
        rows = (
            zip(*(each.tolist() for each in columns.values()), strict=True)
            if columns
            else [()] * len(population)
        )
        found = np.array([function(**dict(zip(columns, row, strict=True)), **values) for row in rows])
    if len(found) and not (
        found.dtype == bool or (found.dtype.kind in "iuf" and np.isin(found, (0, 1)).all())
    ):
        raise EpimesaError(
            f"The condition in where= gave {found.ravel().tolist()[0]!r}; let it give True or False."
        )
    return found.astype(bool)
