"""Where a disease has no state for the vaccinated, they join the recovered. This tells the two apart."""

import contextlib
from collections.abc import Iterator

import numpy as np

from epimesa.app.views.measures import Curve
from epimesa.app.views.rows import may_have_rows, states_and_ids
from epimesa.model.epidemic_model import EpidemicModel

_MOST_FOLLOWED = 300_000  # people, beyond which no rows are made for this
_INSTANT = 1e-9


class Vaccinated:
    def __init__(self, model: EpidemicModel) -> None:
        self._model = model
        self.state: str | None = None  # that they share
        self._when: np.ndarray | None = None  # by id, with a last entry for everybody newer
        self._moved = 0
        self._history: list[tuple[float, int]] = []

    @property
    def are_followed(self) -> bool:
        return self._when is not None

    @contextlib.contextmanager
    def noting(self) -> Iterator[None]:
        """Around a vaccination."""
        model, counts, so_far = self._model, dict(self._model.counts), self.count()
        has_rows = may_have_rows(model, _MOST_FOLLOWED) and (self.are_followed or not self._moved)
        states, ids = states_and_ids(model) if has_rows else (np.zeros(0), np.zeros(0, int))
        yield
        target = next((state for state, count in model.counts.items() if count > counts[state]), None)
        if target is None or not self._is_shared(target) or self.state not in (None, target):
            return
        self.state, self._moved = target, self._moved + model.counts[target] - counts[target]
        self._history.append((model.t, so_far or 0))
        if has_rows:
            code = model.disease.states.index(target)
            now, ids_now = states_and_ids(model)
            self._note(np.intersect1d(ids[states != code], ids_now[now == code]))
        self._history.append((model.t, self.count() or 0))

    def _is_shared(self, state: str) -> bool:
        channels = self._model.disease.channels
        return state != "V" and any(
            state in each.products for channel in channels for each in channel.outcomes
        )

    def _note(self, ids: np.ndarray) -> None:
        known = np.zeros(0) if self._when is None else self._when
        self._when = np.pad(known, (0, max(ids.max(initial=0) + 2 - len(known), 0)), constant_values=np.nan)
        self._when[ids] = self._model.t

    def among(self, states: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Which of the living have stayed where a vaccination put them."""
        if self._when is None:
            return np.zeros(len(ids), bool)
        model = self._model
        entered = model.t - np.asarray(model.population["time_in_state"])
        has_stayed = entered <= self._when[np.minimum(ids, len(self._when) - 1)] + _INSTANT * (1 + model.t)
        return np.asarray(has_stayed & (states == model.disease.states.index(str(self.state))))

    def count(self) -> int | None:
        """None if there are none to tell apart, or if counts alone cannot say how many are left."""
        model = self._model
        if self.are_followed:
            return int(self.among(*states_and_ids(model)).sum())
        can_leave = model.demography or any(each.source == self.state for each in model.disease.channels)
        return None if self.state is None or can_leave else min(self._moved, model.counts[self.state])

    def curve(self) -> Curve | None:
        """Each call adds the present moment."""
        count = self.count()
        if count is None:
            return None
        self._history.append((self._model.t, count))
        return Curve(*np.array(self._history).T)
