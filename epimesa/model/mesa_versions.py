"""All that differs between the supported versions of Mesa, 3.3 to 3.5."""

import mesa


class MesaModel(mesa.Model):
    """A `mesa.Model` that can count steps which were taken in one go, and that survives an error in a step.

    From 3.5, Mesa takes steps by an event that books its successor, and keeps a step count in `time`
    that must never be assigned.
    """

    def _wrapped_step(self) -> None:
        try:
            super()._wrapped_step()
        except BaseException:
            self._book_step_after(0)
            raise

    def _has_mesa_events(self) -> bool:
        """Whether the user has scheduled events of Mesa's own, which need every step to be taken."""
        return hasattr(self, "_default_schedule") and len(self._event_list) > 1

    def _count_steps(self, number: int) -> None:
        self.steps += number
        if number and hasattr(self, "_default_schedule"):
            self._book_step_after(number)
            self._advance_time(self.time + number)

    def _book_step_after(self, skipped: int) -> None:
        if hasattr(self, "_default_schedule"):
            self._default_schedule._current_event.cancel()
            self._default_schedule._schedule_next(self.time + skipped + 1)

    def _forget_id_counter(self) -> None:
        """Mesa 3.3 keeps every model that made an agent alive, as a key of this table."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
