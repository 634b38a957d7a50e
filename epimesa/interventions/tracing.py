"""Testing, isolation and contact tracing. It uses only a model's public parts, so copy it to write your own."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from epimesa.interventions.timing import At, Every
from epimesa.support.errors import EpimesaError, fraction, non_negative, whole

_ROUNDING = 1e-9  # so that a delay of 0.2 from time 0.1 is over at 0.3
_RARE = 0.02

Queue = list[tuple[float, "TestAndTrace", np.ndarray]]  # when something is due, by whose rules, and for whom


class TestAndTrace:
    """One round of testing and tracing. `Every(1, ...)` makes the chances and the capacity daily ones.

        Every(1, TestAndTrace({"I": 0.3}, trace={"home": 0.9, "work": 0.5}, test_delay=1, keep=["home"]))

    `result.recorded` gets the running totals "tests", "positive tests", "traced" and "days in isolation".

    Args:
        test: For each state, the chance of asking for a test in one round. Nobody asks while waiting for a
            result, or while isolated after a positive one.
        trace: For each layer, the chance that a contact of the round's new cases is reached. One number
            stands for all contacts.
        test_delay: The time from a test to its result, and so to isolation.
        trace_delay: The time from a result to the isolation of the contacts.
        capacity: The most tests in one round. If more people ask, chance decides.
        isolation: How long a case is isolated.
        quarantine: How long a contact is isolated; by default as long as a case.
        keep: The layers that stay open to the isolated.
        positive: The states that a test detects; by default all infected ones.
        sensitivity: The chance that it does.
    """

    __test__ = False  # pytest would collect it for its name

    def __init__(
        self,
        test: Mapping[str, float],
        trace: Mapping[str, float] | float = 0.0,
        *,
        test_delay: float = 0.0,
        trace_delay: float = 0.0,
        capacity: int | None = None,
        isolation: float = 10.0,
        quarantine: float | None = None,
        keep: str | Iterable[str] = (),
        positive: str | Iterable[str] | None = None,
        sensitivity: float = 1.0,
    ) -> None:
        if not isinstance(test, Mapping):
            raise EpimesaError(f"test is {test!r}; give a chance for each state, as in {{'I': 0.3}}.")
        by_layer: Mapping[Any, float] = (
            trace if isinstance(trace, Mapping) else {None: trace} if trace else {}
        )
        self.test = {state: fraction(p, f"The chance of a test in {state}") for state, p in test.items()}
        self.trace = {layer: fraction(p, "The chance of tracing") for layer, p in by_layer.items()}
        self.test_delay = non_negative(test_delay, "test_delay")
        self.trace_delay = non_negative(trace_delay, "trace_delay")
        self.capacity = None if capacity is None else whole(capacity, "capacity")
        self.isolation = _length(isolation, "isolation")
        self.quarantine = self.isolation if quarantine is None else _length(quarantine, "quarantine")
        self.keep, self.positive = _names(keep), None if positive is None else _names(positive)
        self.sensitivity = fraction(sensitivity, "sensitivity")

    def __call__(self, model: Any) -> None:
        # What changes is kept on the model, so that each model, copy and replicate has its own.
        progress = vars(model).setdefault("_tracing", _Progress())
        progress.begin_round(model.t, np.asarray(model.population["unique_id"]))
        if not progress.totals["tests"]:  # so that a layer that the world lacks is refused at once
            self._isolate(model, progress, progress.ids[:0], 1)
            self._trace(model, progress, progress.ids[:0])
        self._test(model, progress)
        self._follow_up(model)

    def _follow_up(self, model: Any) -> None:
        progress = model._tracing
        progress.begin_round(model.t, np.asarray(model.population["unique_id"]))
        # What another programme began, such as an earlier one, goes on under that one's rules.
        for programme, cases in progress.take_due(progress.results).items():
            programme._isolate(model, progress, cases, programme.isolation)
            programme._trace(model, progress, cases)
            progress.totals["positive tests"] += len(cases)
        for programme, traced in progress.take_due(progress.calls).items():
            programme._isolate(model, progress, traced, programme.quarantine)
            progress.totals["traced"] += len(traced)

    def to_record(self, model: Any) -> dict[str, float]:
        """What an action adds to `result.recorded`."""
        progress = vars(model).get("_tracing") or _Progress()
        return {**progress.totals, "days in isolation": progress.days_until(model.t)}

    def _test(self, model: Any, progress: "_Progress") -> None:
        states, ids, rng = model.population["state"], progress.ids, model.rng
        detected = model.disease.infected_states if self.positive is None else self.positive
        # `counts` refuses a state that the disease lacks.
        present = [state for state in (*self.test, *detected) if model.counts[state]]
        asking = [np.zeros(0, int)]
        for state, chance in self.test.items():
            if state in present and chance < _RARE:  # drawing first spares a look at everybody
                drawn = _drawn(len(ids), chance, rng)
                asking.append(drawn[states[drawn] == state])
            elif state in present:
                asking.append(_some(np.flatnonzero(states == state), chance, rng))
        tested = np.concatenate(asking)
        tested = tested[progress.no_test_until[ids[tested]] <= model.t + _ROUNDING]
        if self.capacity is not None and len(tested) > self.capacity:
            tested = rng.choice(tested, self.capacity, replace=False)
        found = ids[_some(tested[np.isin(states[tested], detected)], self.sensitivity, rng)]
        progress.no_test_until[ids[tested]] = model.t + self.test_delay
        progress.no_test_until[found] += self.isolation
        self._wait(model, progress.results, self.test_delay, found)
        progress.totals["tests"] += len(tested)

    def _trace(self, model: Any, progress: "_Progress", cases: np.ndarray) -> None:
        are_cases = progress.mask_of(cases)
        for layer, chance in self.trace.items():
            contacts = np.flatnonzero(model.population.contacts(layer, where=are_cases))
            reached = progress.ids[_some(contacts, chance, model.rng)]
            self._wait(model, progress.calls, self.trace_delay, reached)

    def _wait(self, model: Any, queue: Queue, delay: float, ids: np.ndarray) -> None:
        """What does not fall due in one of the rounds gets an appointment of its own."""
        due = model.t + delay
        rounds = [each for each in model.interventions if isinstance(each, Every) and each.action is self]
        is_in_round = any(
            each.start <= due <= each.end and (due - each.start) % each.interval == 0 for each in rounds
        )
        if len(ids) and delay and not is_in_round and all(time != due for time, *_ in queue):
            model.intervene(At(due, self._follow_up))
        if len(ids):
            queue.append((due, self, ids))

    def _isolate(self, model: Any, progress: "_Progress", ids: np.ndarray, length: float) -> None:
        if length:  # a length of zero would end their isolations
            model.population.isolate(length, self.keep, where=progress.mask_of(ids))
            progress.note_isolation(ids, model.t + length)

    def __repr__(self) -> str:
        return f"TestAndTrace({self.test}, trace={self.trace.get(None, self.trace)})"


class _Progress:
    """What testing has done in one run. People are known by `unique_id`, since births and deaths reorder rows."""

    def __init__(self) -> None:
        self.totals = {"tests": 0, "positive tests": 0, "traced": 0}
        self.results: Queue = []
        self.calls: Queue = []
        self.ids, self._isolated = (
            np.zeros(0, int),
            np.zeros(0, int),
        )  # the living, and the isolated among them
        # By unique_id. The position is that in the population, or -1 for the dead.
        self.no_test_until, self._isolated_until, self._position = np.zeros(0), np.zeros(0), np.zeros(0, int)
        self._days = self._now = 0.0

    def begin_round(self, now: float, ids: np.ndarray) -> None:
        if now == self._now and np.array_equal(ids, self.ids):
            return
        self._days, self._now = self.days_until(now), now
        if not np.array_equal(ids, self.ids):
            more = max(ids.max(initial=0) + 1 - len(self._position), 0)
            self.no_test_until = np.pad(self.no_test_until, (0, more))
            self._isolated_until = np.pad(self._isolated_until, (0, more))
            self.ids, self._position = ids, np.full(len(self.no_test_until), -1)
            self._position[ids] = np.arange(len(ids))
            self._isolated = self._living(self._isolated)
        self._isolated = self._isolated[self._isolated_until[self._isolated] > now]

    def take_due(self, queue: Queue) -> dict[TestAndTrace, np.ndarray]:
        """Take out the entries whose time has come, and give each programme its living people once."""
        due: dict[TestAndTrace, list[np.ndarray]] = {}
        for time, programme, ids in queue:
            if time <= self._now + _ROUNDING:
                due.setdefault(programme, []).append(ids)
        queue[:] = [entry for entry in queue if entry[0] > self._now + _ROUNDING]
        return {programme: np.unique(self._living(np.concatenate(ids))) for programme, ids in due.items()}

    def mask_of(self, ids: np.ndarray) -> np.ndarray:
        mask = np.zeros(len(self.ids), bool)
        mask[self._position[ids]] = True
        return mask

    def note_isolation(self, ids: np.ndarray, end: float) -> None:
        ends = self._isolated_until[ids]
        self._isolated = np.append(self._isolated, ids[ends <= self._now])
        self._isolated_until[ids] = np.maximum(ends, end)

    def days_until(self, time: float) -> float:
        """The time that people have spent in isolation. Isolations that overlap count once."""
        if time == self._now:
            return self._days
        return self._days + float((np.minimum(self._isolated_until[self._isolated], time) - self._now).sum())

    def _living(self, ids: np.ndarray) -> np.ndarray:
        return ids[self._position[ids] >= 0]


def _some(people: np.ndarray, chance: float, rng: np.random.Generator) -> np.ndarray:
    return people[_drawn(len(people), chance, rng)]


def _drawn(size: int, chance: float, rng: np.random.Generator) -> np.ndarray:
    """Positions below `size`, each with this chance. A rare event needs no random number for each."""
    if chance < _RARE:
        return rng.choice(size, rng.binomial(size, chance), replace=False, shuffle=False)
    return (rng.random(size) < chance).nonzero()[0]


def _names(given: str | Iterable[str]) -> list[str]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _length(given: float, what: str) -> float:
    return math.inf if given == math.inf else non_negative(given, what)
