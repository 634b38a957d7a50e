"""One clock: the timed exits of a state, or the end of life."""

import math
from dataclasses import dataclass

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.equations.laws import Endings, Race
from epimesa.equations.renewal.cells import (
    AGED,
    BIN,
    CELL,
    FIRST_EXIT,
    FRESH,
    FUTURE,
    LEFT,
    PAST,
    PRESENT,
    spread,
)
from epimesa.equations.renewal.slope import SAME_TIME


class Clock:
    """Its methods work on `head` and `future`: views of the solution whose first axis is the clock's rows."""

    head: Floats
    future: Floats

    def __init__(self, race: Race, step: float, horizon: float, may_change: bool) -> None:
        self.step, self.exit_count = step, len(race.jumps.weights)
        self.cells = math.ceil((horizon if may_change else min(race.longest, horizon)) / step) + 1
        self.head_rows, self.future_rows = (
            FIRST_EXIT + CELL * self.exit_count,
            CELL * self.exit_count * self.cells,
        )
        self.cell = 0
        self.fresh_since = 0.0  # matters only if that is within the present cell
        self.follow(race)

    def follow(self, race: Race) -> None:
        """Let those who enter from now on follow this law."""
        self.race = race
        self._rules: dict[frozenset[float], Endings] = {}
        bins = self._bins(self.step, 0.0)
        # Within their own cell, the fresh leave at the rate that is right if they came evenly.
        self.early = bins[:, PAST, :, 0] @ [2 / self.step, 1]
        self.kernel = self._booked(bins, self.step, 0.0)[1]

    @property
    def end(self) -> float:
        """When the present cell ends."""
        return (self.cell + 1) * self.step

    @property
    def is_regular(self) -> bool:
        """Whether the fresh have been coming since the start of the cell."""
        return self.fresh_since <= (self.cell + SAME_TIME) * self.step

    def is_over(self, t: float) -> bool:
        """Whether the present cell has reached its end."""
        return not self._time_left(t)

    def admit(self, t: float, people: Floats) -> None:
        """Book people who enter at one instant, but for those whom the race's `jumps` take."""
        first = self._time_left(t)
        bins = self._bins(0.0, first)
        present, future = _lines(bins[:, PRESENT], first), _lines(bins[:, FUTURE:], self.step)
        self.head[FIRST_EXIT:] += np.multiply.outer(present[:, FRESH].ravel(), people)
        self.future += np.multiply.outer(future[:, :, FRESH].ravel(), people)

    def book_the_fresh(self, t: float) -> None:
        """Book those who have entered since the cell began, or since the last call."""
        width, first = t - max(self.fresh_since, self.cell * self.step), self._time_left(t)
        if width <= SAME_TIME * self.step:
            return
        fresh = self.head[[FRESH, AGED]]
        if self.is_regular and not first:
            self.future += _combined(self.kernel, fresh)
        else:
            present, future = self._booked(self._bins(width, first), width, first)
            self.head[FIRST_EXIT:] += _combined(present, fresh)
            self.future += _combined(future, fresh)
        self.head[[FRESH, AGED]], self.fresh_since = 0, t

    def turn(self) -> None:
        """Go on to the next cell."""
        self.book_the_fresh(self.end)
        future = self.future.reshape(self.exit_count, self.cells, CELL, *self.future.shape[1:])
        self.head[FIRST_EXIT:] = future[:, 0].reshape(-1, *self.future.shape[1:])
        future[:, :-1], future[:, -1] = future[:, 1:].copy(), 0
        self.cell += 1

    def catch_up(self) -> None:
        """Apply to the future cells the losses that one row has counted for them all."""
        self.future *= self.head[LEFT]
        self.head[LEFT] = 1

    def _time_left(self, t: float) -> float:
        return self.end - t if self.end - t > SAME_TIME * self.step else 0.0

    def _rule(self, first: float, width: float) -> Endings:
        """A quadrature rule that breaks wherever a length takes the first or the last to enter into a new cell."""
        offsets = frozenset({first % self.step, (first + width) % self.step, width % self.step})
        if offsets not in self._rules:
            breaks = np.add.outer(list(offsets), np.arange(self.cells + 3) * self.step).ravel()
            self._rules = {offsets: self.race.smooth_endings(breaks, (self.cells + 2) * self.step)}
        return self._rules[offsets]

    def _bins(self, width: float, first: float) -> Floats:
        """By exit, bin, FRESH or AGED, and mass or moment."""
        endings = self._rule(first, width) + self.race.jumps if width else self._rule(first, width)
        size = FUTURE + self.cells
        bins = np.zeros((self.exit_count, size * BIN))
        for weights, row in zip(endings.weights, bins, strict=True):
            spread(
                endings.times, np.ascontiguousarray(weights), len(weights), width, first, self.step, row, size
            )
        return bins.reshape(self.exit_count, size, 2, CELL)

    def _booked(self, bins: Floats, width: float, first: float) -> tuple[Floats, Floats]:
        """The present and the future cells of the fresh. Those who should have left already and those who did
        differ a little; the next cell makes up for that, in number and in mean time."""
        gone = np.multiply.outer(self.early, [[0, width**2 / 12], [1, -width / 2]])
        owed = bins[:, PAST] - gone
        owed[..., 1] -= owed[..., 0] * (first + self.step / 2)
        bins[:, FUTURE] += owed
        return _lines(bins[:, PRESENT, None], first), _lines(bins[:, FUTURE:], self.step)


def _lines(bins: Floats, width: float) -> Floats:
    """The rate at its start and the slope of each cell of this width, from its mass and its moment."""
    if not width:
        return np.zeros_like(bins)
    return np.asarray(bins @ [[1 / width, 0], [-6 / width**2, 12 / width**3]])


def _combined(kernel: Floats, fresh: Floats) -> Floats:
    """The rows that a kernel, by exit, cell, FRESH or AGED, and FLUX or TILT, gives these fresh people."""
    return np.tensordot(kernel.swapaxes(2, 3).reshape(-1, 2), fresh, 1)


@dataclass(frozen=True)
class Appointment:
    """People who are all due at one instant, by one exit of one clock. They have a row of their own."""

    time: float
    clock: int
    exit: int
