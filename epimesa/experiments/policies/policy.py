"""A list of interventions, of which each run gets its own copy."""

import contextlib
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import mesa
import numpy as np

from epimesa.experiments.makers import Maker
from epimesa.interventions.timing import Intervention, When
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.model.hand_edits import may_name_people
from epimesa.model.origin import reseed_others
from epimesa.support import outside
from epimesa.support.errors import EpimesaError
from epimesa.support.snapshots import Snapshot


class Policy:
    def __init__(self, interventions: Any) -> None:
        interventions = [interventions] if isinstance(interventions, Intervention) else interventions
        if not isinstance(interventions, Sequence) or isinstance(interventions, str):
            raise EpimesaError(
                f"{interventions!r} is no list; give one such as [At(30, Vaccinate(0.6))], or []."
            )
        for each in interventions:
            if not isinstance(each, Intervention):
                raise EpimesaError(f"{each!r} is no intervention; wrap an action in At, Every or When.")
            _refuse_an_outside_model(each)
        self.size, self._snapshot = len(interventions), Snapshot(list(interventions))

    def copy(self) -> list[Intervention]:
        return self._snapshot.restore()  # type: ignore[no-any-return]

    def may_name_people_of(self, model: EpidemicModel) -> bool:
        """Whether it may hold a mask or ids that were read off this model's people."""
        own = list(filter(may_name_people, self.copy()))
        if model._hand_edits.have_seen_people:
            return bool(own)
        arrays = (each for each in outside.held_by(own) if isinstance(each, np.ndarray))
        return model._simulation.run.people.used > 0 and any(each.dtype.kind in "biu" for each in arrays)

    def add_to(self, model: EpidemicModel, seed: int) -> None:
        interventions, generators = self._snapshot.restore_with_generators()
        reseed_others(model, generators, seed + 1)  # `seed` itself serves the model's own generators
        model.intervene(*interventions)


def _refuse_an_outside_model(intervention: Intervention) -> None:
    """It would read or change the user's model, and leave the run as it is."""
    for each in outside.held_by(intervention):
        if isinstance(each, EpidemicModel):
            raise EpimesaError(
                f"{intervention!r} uses a model from outside, but each run has its own. "
                "Let it use its argument, as in lambda model: model.params.update(beta=0.1)."
            )
        if isinstance(each, mesa.Agent):
            raise EpimesaError(
                f"{intervention!r} holds agents from outside, but each run has its own. Let it choose among "
                "its argument's agents, or keep them on the model, as in model.ring = ring, and read them there."
            )


@dataclass(frozen=True)
class PolicyMaker(Maker):
    policy: Policy = field(kw_only=True)

    def construct(self, seed: Any) -> EpidemicModel:
        made = super().construct(seed)
        if self.policy.size:
            self.policy.add_to(made, seed)
        return made

    def checked(self, seed: int, until: float) -> EpidemicModel:
        made = super().construct(seed)
        before = len(made.interventions)
        try:
            self.policy.add_to(made, seed)
        except EpimesaError as error:
            if made.t and "in the past" in str(error):
                raise EpimesaError(f'{error} To begin at time 0, give start="initial".') from None
            raise
        added = made.interventions[before:]
        if added and all(not isinstance(each, When) and each._time_of(0) > until for each in added):
            raise EpimesaError(f"{added[0]!r} comes after the runs end at {until:g}; give a later until.")
        return made


def checked_policies(policies: Any) -> dict[Hashable, Policy]:
    if not isinstance(policies, Mapping) or len(policies) < 2:
        raise EpimesaError(
            f"policies is {policies!r:.100}; give two or more names with their interventions, the baseline "
            "first, as in {'nothing': [], 'vaccinate': [At(30, Vaccinate(0.6))]}."
        )
    checked = {}
    for name, interventions in policies.items():
        with naming(name):
            checked[name] = Policy(interventions)
    return checked


@contextlib.contextmanager
def naming(name: Hashable) -> Iterator[None]:
    """Let a refusal say which policy it is about."""
    try:
        yield
    except EpimesaError as error:
        error.args = (f"In the policy {name!r}: {error}",)
        raise
