"""Infectiousness that follows the time in a state, as a function to integrate."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epimesa.compiled.functions import Decoder, call_native, in_force, native
from epimesa.compiled.jit import entry
from epimesa.compiled.struct import Floats
from epimesa.disease.formula import Formula
from epimesa.engine.system import TIME_IN_STATE, System
from epimesa.equations.laws import Endings, Race, Wait, gauss_points
from epimesa.support.errors import EpimesaError

# A load is looked at as closely as in a run for so many ticks, and after that at times in this ratio.
_FEWEST_TICKS, _MOST_TICKS, _RATIO = 256, 2**14, 1.002
# An interval is halved while two rules differ on it by this share of the whole integral.
_ACCURACY, _MOST_HALVINGS, _MOST_ROUGH = 1e-11, 30, 10_000
# Simpson's points and Gauss's. The former stay just inside an interval, since a load may have no value at 0.
_NODES = np.array([1e-9, 0.5, 1 - 1e-9, *gauss_points(np.zeros(1), np.ones(1))])
_SIMPSON, _GAUSS = np.array([[1, 4, 1, 0, 0], [0, 0, 0, 3, 3]]) / 6
_TO_QUARTIC = np.linalg.inv(np.vander(_NODES))


@entry
def _sample(address: int, arguments: Floats, ages: Floats, count: int) -> None:
    for k in range(count):
        arguments[0] = ages[k]
        ages[k] = call_native(address, arguments)


class Load:
    """A load at given values of all else that it reads. Up to `end`, it is kept as a quartic between `knots`."""

    def __init__(self, formula: Formula, system: System, values: Mapping[str, Any], end: float) -> None:
        assert formula.function is not None
        self._formula, self._values = formula, values
        names = [name for name in formula.names([*values, TIME_IN_STATE]) if name != TIME_IN_STATE]
        columns = {name: each.decoder for name, each in system.geography.columns.items()}
        decoders = {**columns, **system.features}
        read = [(name, decoders.get(name, float)) for name in names]
        self._native = native(in_force(formula.function), ((TIME_IN_STATE, float), *read))
        self._arguments = np.array([0.0, *(_stored(values[name], decoder) for name, decoder in read)])
        starts, samples = self._refined(_ticks(end, system.rate_resolution))
        order = np.argsort(starts, kind="stable")
        self.knots, self._quartics = np.append(starts[order], end), _TO_QUARTIC @ samples[:, order]

    def __call__(self, ages: Floats) -> Floats:
        pieces = np.searchsorted(self.knots[1:-1], ages, "right")
        shares = (ages - self.knots[pieces]) / np.maximum(np.diff(self.knots)[pieces], 1e-300)
        return np.maximum(np.polyval(self._quartics[:, pieces], shares), 0)

    def _samples(self, ages: Floats) -> Floats:
        found = ages.flatten()
        _sample(self._native.address, self._arguments, found, len(found))
        is_usable = (found >= 0) & (found < math.inf)
        if not is_usable.all():
            age = float(ages.ravel()[~is_usable].min())
            self._formula({**self._values, TIME_IN_STATE: age})  # raises its own error
            raise EpimesaError(f"{self._formula.what} has no finite value at time_in_state={age:g}.")
        return found.reshape(ages.shape)

    def _refined(self, ticks: Floats) -> tuple[Floats, Floats]:
        """The starts of intervals on which the load is smooth, and its values at their nodes."""
        starts, widths, whole = ticks[:-1], np.diff(ticks), 0.0
        kept_starts: list[Floats] = []
        kept_samples: list[Floats] = []
        while len(starts):
            samples = self._samples(starts + np.outer(_NODES, widths))
            gauss, simpson = _GAUSS @ samples * widths, _SIMPSON @ samples * widths
            whole = whole or gauss.sum()
            is_rough = np.abs(gauss - simpson) > _ACCURACY * whole + 1e-8 * gauss
            is_rough &= len(kept_starts) < _MOST_HALVINGS and is_rough.sum() < _MOST_ROUGH
            kept_starts.append(starts[~is_rough])
            kept_samples.append(samples[:, ~is_rough])
            starts, widths = starts[is_rough], widths[is_rough] / 2
            starts, widths = np.append(starts, starts + widths), np.tile(widths, 2)
        return np.concatenate(kept_starts), np.hstack(kept_samples)


def _stored(value: Any, decoder: Decoder) -> float:
    return decoder.index(value) if isinstance(decoder, tuple) else float(value)


def _ticks(end: float, resolution: float) -> Floats:
    even = min(end, _MOST_TICKS * resolution)
    ticks = np.linspace(0, even, max(math.ceil(even / resolution), _FEWEST_TICKS) + 1)
    if even == end:
        return ticks
    return np.append(ticks[:-1], np.geomspace(even, end, math.ceil(math.log(end / even, _RATIO)) + 2))


def shed(loads: Sequence[Load], race: Race, breaks: Floats, horizon: float = math.inf) -> Endings:
    """A quadrature rule over the time in a state. Each load has a row: it, times the chance that the race goes on."""
    end = min(horizon, *(each.knots[-1] for each in loads))
    knots = [each.knots for each in loads] + [each.knots for each in race.waits]
    edges = np.concatenate([[end], breaks, race.jumps.times, *knots])
    edges = np.unique(edges[(edges >= 0) & (edges <= end)])
    times, weights = gauss_points(edges[:-1], edges[1:]), np.tile(np.diff(edges) / 2, 2)
    for wait in race.waits:
        weights *= wait.survival(times)
    return Endings(times, np.array([weights * load(times) for load in loads]))


class LoadedRace(Race):
    """A race with a further row for each load: what people shed is booked like an exit that nobody takes."""

    def __init__(self, waits: Sequence[Wait], loads: Sequence[Load], typical_stay: float) -> None:
        super().__init__(waits)
        self._race, self._loads = Race(waits), loads
        self.jumps = self._padded(self.jumps)
        self.typical = min(self.typical, typical_stay)
        rule = shed(loads, self._race, np.zeros(0))
        order, reach = np.argsort(rule.times), 0.0
        for so_far in np.cumsum(rule.weights[:, order], axis=1):
            if len(so_far) and so_far[-1]:
                median, last = rule.times[order][np.searchsorted(so_far / so_far[-1], [0.5, 1 - 1e-13])]
                self.typical, reach = min(self.typical, median), max(reach, last)
        if not waits:
            self.longest = 1.01 * reach

    def smooth_endings(self, breaks: Floats, horizon: float = math.inf) -> Endings:
        rule = shed(self._loads, self._race, breaks, horizon)
        rule = Endings(rule.times, np.pad(rule.weights, ((len(self.waits), 0), (0, 0))))
        return self._padded(self._race.smooth_endings(breaks, horizon)) + rule

    def _padded(self, endings: Endings) -> Endings:
        return Endings(endings.times, np.pad(endings.weights, ((0, len(self._loads)), (0, 0))))
