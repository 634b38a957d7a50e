"""Quantities that follow from each draw."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration import feedback
from epimesa.calibration.inference.curves import model_at
from epimesa.calibration.inference.reproduction import r0_at
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats
from epimesa.disease.formula import Formula
from epimesa.engine.pacing import check_cancelled
from epimesa.equations.reproduction import r0
from epimesa.support.errors import EpimesaError


def column(name: str, function: Callable[..., Any], draws: pd.DataFrame, study: Study | None) -> Floats:
    """The function's value at each draw. A draw that comes several times is worked out once."""
    if not callable(function):
        raise EpimesaError(
            f"{name} is {function!r}; give a function, such as lambda beta, gamma: beta / gamma."
        )
    if list(inspect.signature(function).parameters)[:1] == ["model"]:
        if study is None:
            raise EpimesaError(
                f"This posterior holds no model. Let {name} name columns, as in lambda beta, gamma: ..."
            )
        table, at = draws[study.names], _of_the_model(function, study)
    else:
        table, at = _of_values(name, function, draws, study)
    points, where = np.unique(table.to_numpy(), axis=0, return_inverse=True)
    values = np.zeros(len(points))
    with feedback.reporting(None, len(points), "draw") as report:
        for k, point in enumerate(points):
            check_cancelled()
            values[k] = at(point)
            report(k + 1)
    return values[where.ravel()]


def _of_the_model(function: Callable[..., Any], study: Study) -> Callable[[Floats], float]:
    if function is r0:
        return lambda point: r0_at(study, point)
    return lambda point: function(model_at(study, point, study.model.seed))


def _of_values(
    name: str, function: Callable[..., Any], draws: pd.DataFrame, study: Study | None
) -> tuple[pd.DataFrame, Callable[[Floats], float]]:
    fixed = study.starting_values if study else {}
    read = Formula(function, f"The quantity {name}").names(list(dict.fromkeys([*draws.columns, *fixed])))
    drawn = [each for each in read if each in draws]
    constants = {each: fixed[each] for each in read if each not in draws}
    return draws[drawn], lambda point: function(**constants, **dict(zip(drawn, point, strict=True)))
