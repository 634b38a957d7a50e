"""All that reaches into Mesa, and differs between its supported versions, 3.3 to 3.5."""

import copy
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import Cell


class MesaModel(mesa.Model):
    """A `mesa.Model` that can count steps which were taken in one go, and finish one that was cut short.

    From 3.5, Mesa takes steps by an event that books its successor, and keeps a step count in `time`
    that must never be assigned.
    """

    _stepper: Any

    def _hand_steps_to_stepper(self) -> None:
        self._user_step = self._stepper.take_step

    def _wrapped_step(self) -> None:
        with self._stepper.running():
            if self._stepper.is_open:
                self._user_step()  # Mesa has counted this one already
            else:
                super()._wrapped_step()

    def _advance_time(self, until: float) -> None:
        with self._stepper.running():
            if self._stepper.is_open:
                self._user_step()
            schedule = self._default_schedule
            booked = schedule._current_event
            if schedule.is_active and (booked.time != self.steps + 1 or booked not in self._event_list):
                booked.cancel()
                schedule._schedule_next(self.steps + 1)
            super()._advance_time(until)

    def _count_steps(self, number: int) -> None:
        self.steps += number
        if number and hasattr(self, "_default_schedule"):
            self._advance_time(self.time + number)

    @property
    def _mesa_events(self) -> list[Any]:
        """The events that the user has scheduled with Mesa, which need every step to be taken."""
        if not hasattr(self, "_default_schedule"):
            return []
        own = self._default_schedule._current_event
        return [event for event in self._event_list._events if event is not own and not event.CANCELED]

    @property
    def _mesa_listeners(self) -> list[Any]:
        """What Mesa calls as its time passes, such as a recorder."""
        subscribers = vars(self).get("subscribers", {})
        return [
            each() for (name, _), listeners in subscribers.items() if name == "time" for each in listeners
        ]

    def _weakly_held(self) -> list[Any]:
        """Mesa holds these weakly, so a copy of the model must keep its copies of them alive."""
        events = [event.fn() for event in self._mesa_events]
        repeating = [generator.function() for generator in vars(self).get("_event_generators", ())]
        return [*events, *repeating, *self._mesa_listeners]

    def _registries_without(self, kind: type) -> dict[str, Any]:
        """Mesa's collections of agents as they would be without those of one class, by attribute."""
        own = vars(self)
        others = [agent for agent in own["_all_agents"] if not isinstance(agent, kind)]
        by_type = {key: each for key, each in own["_agents_by_type"].items() if not issubclass(key, kind)}
        found = {
            "_all_agents": type(own["_all_agents"])(others, random=self.random),
            "_agents_by_type": by_type,
        }
        return found | ({"_agents": dict.fromkeys(others)} if "_agents" in own else {})

    def _seed_mesa(self, seed: int) -> None:
        """In place, since agent sets and spaces hold the same generators."""
        self._rng = self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
        self.random.seed(seed)
        self._seed = seed

    def _has_drawn(self, seed: int) -> bool:
        """Whether anything was drawn from `rng` or `random` since they were given this seed."""
        unused = copy.copy(self.random)
        unused.seed(seed)
        return bool(self.rng.bit_generator.state != self._rng or self.random.getstate() != unused.getstate())

    def _forget_id_counter(self) -> None:
        """Mesa 3.3 keeps every model that made an agent alive, as a key of this table."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)


def clear_neighbourhoods() -> None:
    """Mesa remembers every cell's neighbourhood for ever, and through it the cell's agents and their model."""
    for name in ("get_neighborhood", "_neighborhood"):
        getattr(getattr(Cell, name, None), "cache_clear", lambda: None)()
