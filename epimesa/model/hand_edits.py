"""Telling whether a model's people were changed by hand before its run, so that replicates must keep them."""

import contextlib
from collections.abc import Iterator
from typing import Any

from epimesa.agents.person import Person
from epimesa.interventions.actions import Action
from epimesa.interventions.timing import Intervention
from epimesa.support.snapshots import digest


def may_name_people(intervention: Intervention) -> bool:
    """Whether its action holds something of the user's, which may say who is who."""
    return not isinstance(intervention.action, Action) or intervention.action._may_name_people


class HandEdits:
    """People count as changed if a column or an attribute of theirs was written.

    So they do if the model was given anything of the user's own after its people were looked at, since
    that may say who is who: a list of agents, or an action that holds a mask of the old.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self.is_watching = True  # until the run begins
        self.seed_was_read = False
        self._when_first_seen: bytes | None = None
        self._as_made: bytes | None = None
        self._were_changed = False

    def note_look(self) -> None:
        if self.is_watching and self._when_first_seen is None:
            self._when_first_seen = self._own_state()

    @contextlib.contextmanager
    def making_people(self) -> Iterator[None]:
        """What people's own constructors write is no change by hand."""
        if self.is_watching:
            self.note_look()
            self._were_changed = self._objects_were_changed()
        yield
        if self.is_watching and not self._were_changed:
            self._as_made = self._objects_state()

    @property
    def have_seen_people(self) -> bool:
        return self._when_first_seen is not None

    @property
    def keep_people(self) -> bool:
        return (
            bool(self._model._simulation.people_edits)
            or self._objects_were_changed()
            or (self.have_seen_people and self._when_first_seen != self._own_state())
        )

    def state(self, interventions: int) -> tuple[Any, ...]:
        """Differs after any change by hand, other than to parameters, counts and the later interventions."""
        model = self._model
        parts = [vars(model).get(name) for name in ("space", "_own_collector")]
        return (
            model._simulation.people_edits,
            self._objects_state(),
            self._own_state(interventions),
            self._digest([*parts, model._weakly_held()]),
        )

    def _objects_were_changed(self) -> bool:
        return self._were_changed or self._as_made not in (None, self._objects_state())

    def _objects_state(self) -> bytes:
        return self._digest(self._model._objects.own_attributes())

    def _own_state(self, interventions: int | None = None) -> bytes:
        model = self._model
        actions = list(filter(may_name_people, model.interventions[:interventions]))
        return self._digest([model._own_attributes(), model.world, actions])

    def _digest(self, value: Any) -> bytes:
        model = self._model
        parts = {id(model): "model", id(model._simulation): "run"}
        return digest(value, lambda each: each.unique_id if isinstance(each, Person) else parts.get(id(each)))
