"""Reading a `where=` argument: which people are meant."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.disease.formula import TIME, Formula
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.system import System
from epimesa.support.errors import EpimesaError

_CONDITION = "The condition in where="


def chosen(population: Any, where: Any) -> np.ndarray:
    """A mask over the population. `where` is one already, a function of columns, some people, or None for all."""
    size = len(population)
    if where is None:
        return np.ones(size, bool)
    if type(where) is np.ndarray and where.dtype == bool and where.shape == (size,):
        return where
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


def kept_choice(where: Any) -> Any:
    """`where` as an action keeps it for later runs: a copy, with people known by their ids."""
    if where is None or callable(where):
        return where
    if isinstance(where, pd.Series | np.ndarray):
        given = where.copy() if isinstance(where, pd.Series) else np.array(where)
    else:
        given = list(where) if isinstance(where, Iterable) else [where]
    if all(hasattr(each, "unique_id") for each in given):
        return pd.Series(True, pd.Index([each.unique_id for each in given], name="unique_id"), dtype=bool)
    if np.asarray(given).dtype != bool:
        raise EpimesaError(
            f"where is {where!r:.60}; give True or False for each person, a list of people, "
            "or a function such as lambda age: age > 65."
        )
    return given if isinstance(given, pd.Series) and given.index.name == "unique_id" else np.asarray(given)


def is_mask(kept: Any) -> bool:
    """Whether a kept choice knows people only by their position."""
    return isinstance(kept, np.ndarray)


def chosen_groups(system: System, params: Mapping[str, float], t: float, where: Any) -> np.ndarray | None:
    """A mask over the places, or None if `where` can tell the people of one place apart."""
    if where is None:
        return np.ones(system.place_count, bool)
    if not callable(where):
        return None
    others, shared = {**params, TIME: t}, [name for name in system.group_names if name not in MULTIPLIERS]
    formula = Formula(where, _CONDITION)
    if formula.reads(system.personal_names) or not formula.follows_from([*others, *shared]):
        return None
    names, places = formula.names([*others, *shared]), range(system.place_count)
    values = ({**others, **system.geography.shared_in(place)} for place in places)
    return _as_mask(np.array([where(**{name: each[name] for name in names}) for each in values]))


def _with_ids(population: Any, ids: Any) -> np.ndarray:
    return np.isin(np.asarray(population["unique_id"]), np.asarray(ids))


def _evaluated(population: Any, function: Callable[..., Any]) -> np.ndarray:
    simulation = population._simulation
    others = {**simulation.params, TIME: simulation.run.t}
    names = Formula(function, _CONDITION).names([*others, *population._readable])
    columns = {name: population[name] for name in names if name in population._readable}
    # Labels stay columns, which notice a comparison with a misspelt one.
    columns = {name: each if each.dtype.kind in "UO" else np.asarray(each) for name, each in columns.items()}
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
    return _as_mask(found)


def _as_mask(found: np.ndarray) -> np.ndarray:
    if len(found) and not (
        found.dtype == bool or (found.dtype.kind in "iuf" and np.isin(found, (0, 1)).all())
    ):
        raise EpimesaError(
            f"The condition in where= gave {found.ravel().tolist()[0]!r}; let it give True or False."
        )
    return found.astype(bool)
