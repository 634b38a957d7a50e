"""Warning of slips that Python allows and the epidemic would never notice, such as a misspelt name."""

import difflib
import numbers
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from epimesa.disease.channels import Kind
from epimesa.engine.people.tables import MULTIPLIERS
from epimesa.engine.setup import Setup
from epimesa.engine.system import AGE
from epimesa.support.outside import is_users

_HOOKS = ("on_transition", "step_all")
_OLDEST_IN_YEARS, _LONGEST_LIFE_IN_YEARS = 130, 600


def warn_of_names(setup: Setup, given_params: Iterable[str]) -> None:
    """When a model is built."""
    system, sources = setup.system, setup.feature_sources
    declared = [
        name for name in setup.params if name in setup.disease.params or name in system.geography.weight_names
    ]
    unread = [
        name
        for name in given_params
        if name not in declared and not any(f.reads([name]) for f in system.formulas())
    ]
    _warn_of_near_misses(unread, declared, "No rate or layer reads the parameter")
    _warn_of_near_misses(
        [*system.features, *system.group_names], MULTIPLIERS, "The epidemic does not read the column"
    )
    for kind in filter(is_users, sources.types):
        _warn_of_near_misses(
            vars(kind), (*_HOOKS, *MULTIPLIERS), f"The epidemic does not use {kind.__name__}'s"
        )
    _warn_of_ages_in_years(setup)


def warn_of_attributes(model: Any, first_params: Mapping[str, float]) -> None:
    """When a run begins or goes on."""
    for name, value in model._simulation.params.items():
        own = vars(model).get(name)
        is_new = isinstance(own, numbers.Real) and own not in (value, first_params[name])
        if is_new and name not in model._built_in:
            warnings.warn(
                f"model.{name} is {own}, but the epidemic reads the parameter {name}, which is {value:g}. "
                f"Write model.params[{name!r}] = {own}.",
                stacklevel=5,
            )
    if not model._simulation.started:
        warn_of_peoples_attributes(model)


def warn_of_peoples_attributes(model: Any) -> None:
    """Before a run, and after it for what hooks and actions have written."""
    if names := model._objects.attribute_names():
        system = model._simulation.system
        known = {"state", *MULTIPLIERS, *system.features, *system.group_names, *model._objects.attributes}
        _warn_of_near_misses(sorted(names), known, "The epidemic does not read a person's")


def _warn_of_near_misses(names: Iterable[str], known: Collection[str], what: str) -> None:
    for name in names:
        for meant in known if name not in known else ():
            if _is_slip(name.casefold(), meant.casefold()):
                warnings.warn(f"{what} {name!r}. Did you mean {meant!r}?", stacklevel=5)


def _is_slip(name: str, meant: str) -> bool:
    """Another case, swapped letters, or one letter wrong. `beta2` and `beta_0` are names of their own."""
    if name == meant or (len(meant) > 3 and sorted(name) == sorted(meant)):
        return True
    is_near = abs(len(name) - len(meant)) <= 1 and len(meant) > 4 and name.replace("_", "").isalpha()
    return is_near and meant not in name and difflib.SequenceMatcher(None, name, meant).ratio() >= 0.85


def _warn_of_ages_in_years(setup: Setup) -> None:
    """With lifespans, `age` advances in the model's time."""
    source = setup.feature_sources.shared.get(AGE)
    law = next((each.duration for each in setup.system.channels if each.kind is Kind.DEATH), None)
    if source is None or law is None or not source._is_column or not len(source.initial):
        return
    if all(each.follows_from(setup.params) for each in law.arguments.values()):
        life, oldest = law.distribution(setup.params).mean(), source.initial.max()
        if 0 < oldest <= _OLDEST_IN_YEARS and life > _LONGEST_LIFE_IN_YEARS:
            warnings.warn(
                f"The ages go up to {oldest:g} and lives last {life:,.0f}, so the ages seem to be in years and the "
                "time in something shorter. With lifespans, age advances in the model's time: convert the "
                "column, or give it another name.",
                stacklevel=4,
            )
