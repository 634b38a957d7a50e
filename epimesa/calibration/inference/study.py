"""What a calibration is about: a model, observations, and the unknowns that link them."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.noise import Gaussian, Noise
from epimesa.calibration.inference.observations import Observations, Series
from epimesa.compiled.struct import Floats
from epimesa.disease.piecewise import check_calendar
from epimesa.equations.problem import Problem, problem_of
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.record import Record
from epimesa.support.errors import EpimesaError, finite, fraction, non_negative, positive, unknown

# Stands in for a mean of zero while searching, so that a count above zero still pulls the curve up.
_LEAST_MEAN = 1e-100


def declared(model: EpidemicModel, name: str, kind: Any) -> Any:
    """One of a scenario's attributes, or None. A plain model may lack it, or use the name for something else."""
    value = getattr(model, name, None)
    return value if isinstance(value, kind) else None


class Study:
    """A *point* has a value for each of `names`: those that the user gave, then the noises' own widths.

    Reporting fractions and widths are found by their *slot* in a point that `constants` extend.
    """

    def __init__(
        self,
        model: EpidemicModel,
        data: Any,
        observe: Any,
        noise: Any,
        given: Sequence[str],
        balance: str | None = None,
        interval: float | str | None = None,
        by_agents: bool = False,
    ) -> None:
        # A twin, so that what is done to the model later cannot change the predictions.
        self.model = model.replicate(model.seed)
        data = declared(model, "data", pd.DataFrame) if data is None else data
        observe = declared(model, "observe", Mapping) if observe is None else observe
        noise = declared(model, "noise", Noise | Mapping) or Gaussian() if noise is None else noise
        self.observations = (
            data
            if isinstance(data, Observations)
            else Observations(
                data,
                observe,
                noise,
                interval,
                declared(model, "start_date", pd.Timestamp),
                delay_step=model.report_every,
                may_refine=not by_agents,  # who are seen only at their report times
            )
        )
        check_calendar(self.model.disease, self.observations.start)
        self.problem = problem = problem_of(self.model)
        self.system, self.params, self._counts = problem.system, problem.params, problem.counts
        self.series = self.observations.series
        widths = [self._width_name(each, isinstance(noise, Mapping)) for each in self.series]
        self._check_names(given, widths)
        estimated = [each for each in widths if isinstance(each, str) and each not in self.params]
        self.names = list(dict.fromkeys([*given, *estimated]))
        self.constants: list[float] = []
        self.share_slots = [self._share_slot(each) for each in self.series]
        self.width_slots = [self._slot(each, positive, "The noise parameter") for each in widths]
        for formula in (each for series in self.series for each in series.observable._formulas):
            for name in formula.required:
                if name not in self.names and name not in self.params:
                    raise EpimesaError(
                        f"{formula.what}, {name!r}, has no value. Make it one of the unknowns, or give a number."
                    )
        self.param_axes = [k for k, name in enumerate(self.names) if name in self.params]
        self.count_axes = [k for k, name in enumerate(self.names) if name in self.system.states]
        self.width_axes = sorted({slot for slot in self.width_slots if slot < len(self.names)})
        self.curve_axes = [k for k in range(len(self.names)) if k not in self.width_axes]
        self.balance = balance
        self.count_offset, self.count_directions = self._count_map(balance)

    def _width_name(self, series: Series, is_by_column: bool) -> float | str:
        if series.noise._width is not None:
            return series.noise._width
        name = series.noise._default_name
        return f"{name}_{series.name}" if is_by_column and len(self.series) > 1 else name

    def _check_names(self, given: Sequence[str], widths: Sequence[float | str]) -> None:
        shares = [each.observable.reporting for each in self.series]
        shares += [name for each in self.series for f in each.observable._formulas for name in f.required]
        known = [
            *self.params,
            *self.system.states,
            *(each for each in [*shares, *widths] if isinstance(each, str)),
        ]
        for name in given:
            if name not in known:
                raise unknown("parameter", name, known)
        for name in (each for each in widths if isinstance(each, str)):
            is_read = any(each.reads([name]) for each in self.system.formulas())
            if is_read or name in (*self.system.states, *shares):
                raise EpimesaError(
                    f"The noise parameter {name!r} has a name that the model uses; give it another."
                )
        for series in self.series:
            series.observable._state_numbers(self.system.states)
            series.observable._place_numbers(self.system.geography.labels, self.system.geography.place_name)

    def _share_slot(self, series: Series) -> int:
        share = series.observable.reporting
        if isinstance(share, str) and share not in self.names and share not in self.params:
            raise EpimesaError(
                f"The reporting fraction {share!r} has no value. Make it one of the unknowns, or give a number."
            )
        return self._slot(share, fraction, "The reporting fraction")

    def _slot(self, value: float | str, check: Any, what: str) -> int:
        if value in self.names:
            return self.names.index(str(value))
        self.constants.append(
            check(self.params[value], f"{what} {value}") if isinstance(value, str) else value
        )
        return len(self.names) + len(self.constants) - 1

    def _count_map(self, balance: str | None) -> tuple[Floats, Floats]:
        """The initial counts are an offset, plus a direction for each unknown count times its value."""
        states, counts = self.system.states, self._counts
        if balance is not None and balance not in states:
            raise unknown("state", balance, states, "in balance")
        if balance in self.names:
            raise EpimesaError(
                f"balance is {balance!r}, whose count is an unknown itself; name another state."
            )
        directions = np.zeros((len(self.count_axes), *counts.shape))
        offset = counts.copy()
        for direction, axis in zip(directions, self.count_axes, strict=True):
            state = states.index(self.names[axis])
            total = counts[:, state].sum()
            if not total and len(counts) > 1:
                raise EpimesaError(
                    f"No {self.system.geography.place_name} starts with anybody in {states[state]}; "
                    "put some where they should be."
                )
            direction[:, state] = counts[:, state] / total if total else 1
            if balance is not None:
                direction[:, states.index(balance)] = -direction[:, state]
            offset -= total * direction
        return np.round(offset.ravel(), 9), directions.reshape(len(directions), counts.size)

    @property
    def starting_values(self) -> dict[str, float]:
        """The model's parameters and initial counts."""
        return {
            **self.params,
            **dict(zip(self.system.states, self._counts.sum(axis=0).tolist(), strict=True)),
        }

    def own_values(self, start: Mapping[str, float] | None = None) -> Floats:
        """The point at which the model stands, or `start` puts it; NaN for what neither has."""
        if not isinstance(start, Mapping | None):
            raise EpimesaError(f"start is {start!r}; give names and values, as in {{'beta': 1.5}}.")
        values = self.starting_values
        for name, value in (start or {}).items():
            if name not in self.names:
                raise unknown("parameter", name, self.names, "in start")
            values[name] = finite(value, f"The start of {name}")
        return np.array([values.get(name, np.nan) for name in self.names])

    def params_at(self, point: Floats) -> dict[str, float]:
        return {self.names[k]: float(point[k]) for k in self.param_axes}

    def counts_at(self, point: Floats) -> Floats:
        """The initial counts, flat by place and state."""
        return self.count_offset + point[self.count_axes] @ self.count_directions

    def values_at(self, point: Floats) -> dict[str, float]:
        """The model's parameters, and all unknowns."""
        return {**self.params, **dict(zip(self.names, point.tolist(), strict=True))}

    def problem_at(self, point: Floats) -> Problem:
        params, counts = {**self.params, **self.params_at(point)}, self.counts_at(point)
        return dataclasses.replace(self.problem, params=params, counts=counts.reshape(self._counts.shape))

    def extended(self, until: float | None) -> "Study":
        """The same study with further observations to come, up to `until`."""
        twin = copy.copy(self)
        if until is not None:
            twin.observations = self.observations.extended(non_negative(until, "until"))
            twin.series = twin.observations.series
        return twin

    def describe(self, point: Floats) -> str:
        return ", ".join(f"{self.names[k]}={point[k]:.4g}" for k in self.curve_axes) or "the model's values"

    def means(self, record: Record, point: Floats) -> Floats:
        """The expected observations, given the model at the observations' `times`."""
        return self.observations.expected(record, self.values_at(point))

    def by_series(self, point: Floats) -> Any:
        values = [*point, *self.constants]
        return zip(
            self.series, self.observations.parts, (values[slot] for slot in self.width_slots), strict=True
        )

    def log_densities(self, means: Floats, point: Floats) -> Floats:
        """The log-likelihood of each observation."""
        return np.concatenate(
            [
                each.noise._log_density(each.values, means[part], width)
                for each, part, width in self.by_series(point)
            ]
        )

    def residuals(self, means: Floats, point: Floats) -> Floats:
        """Numbers whose sum of squares is least where the likelihood is greatest, for the point's widths."""
        means = self.lifted(means)
        deviances = [
            each.noise._deviance(each.values, means[part], width)
            for each, part, width in self.by_series(point)
        ]
        return np.sign(means - self.observations.values) * np.sqrt(np.maximum(np.concatenate(deviances), 0))

    def deviations(self, means: Floats, point: Floats) -> Floats:
        """The standard deviation of each observation."""
        means = self.lifted(means)
        return np.sqrt(
            np.concatenate(
                [each.noise._variance(means[part], width) for each, part, width in self.by_series(point)]
            )
        )

    def simulated(self, means: Floats, point: Floats, rng: np.random.Generator) -> Floats:
        """New observations."""
        return np.concatenate(
            [each.noise._draw(means[part], width, rng) for each, part, width in self.by_series(point)]
        )

    @staticmethod
    def lifted(means: Floats) -> Floats:
        return np.maximum(means, _LEAST_MEAN)

    def check_enough_data(self) -> None:
        count = len(self.observations.values)
        if count < len(self.names):
            raise EpimesaError(
                f"There are {len(self.names)} unknowns ({', '.join(self.names)}) and only {count} observed; "
                "fix some of them, or give more data."
            )

    def check_possible(self, means: Floats, point: Floats) -> None:
        """Refuse a point under which some observation cannot happen."""
        is_impossible = ~np.isfinite(self.log_densities(means, point))
        for series, part in zip(self.series, self.observations.parts, strict=True):
            for row in np.flatnonzero(is_impossible[part])[:1]:
                raise EpimesaError(
                    f"The data have zero density at {self.describe(point)}: {series.name!r} is "
                    f"{series.values[row]:g} at time {series.times[row]:g}, where the model expects "
                    f"{means[part][row]:g}, and {series.noise!r} allows no such count. "
                    "Check the start, the initial counts and the times, or use Gaussian()."
                )
