"""A disease: the states a person can be in, and the ways between them."""

import functools
from collections.abc import Iterable, Mapping

import networkx as nx

from epimesa.disease.channels import Kind
from epimesa.disease.process import Process
from epimesa.disease.transitions import Infection, Transition
from epimesa.support.errors import EpimesaError


class Disease(Process):
    """Infections and transitions, with the parameters that they name.

        flu = Disease(
            Infection("S", "I", by="I", rate="beta"),
            Transition("I", "R", rate="gamma"),
            params={"beta": 1.5, "gamma": 0.5},
        )

    States come in order of appearance, and newborns enter the first. `states=` sets the order, and can
    add states that only an intervention leads to.
    """

    def __init__(
        self,
        *transitions: Infection | Transition,
        params: Mapping[str, float] | None = None,
        states: Iterable[str] | None = None,
    ) -> None:
        for transition in transitions:
            if not isinstance(transition, Infection | Transition):
                raise EpimesaError(
                    f"A Disease is made of Infection and Transition objects, not {transition!r}."
                )
        self.transitions = transitions
        super().__init__([transition.channel for transition in transitions], params, states)

    @functools.cached_property
    def infected_states(self) -> tuple[str, ...]:  # type: ignore[override]
        """The states that are infectious, or lie on the way from an infection to one that is."""
        progress = nx.DiGraph()
        progress.add_nodes_from(self.states)
        infectious: set[str] = set()
        caught, susceptible = set(), set()
        for channel in self.channels:
            targets = [state for outcome in channel.outcomes for state in outcome.products]
            if channel.kind is Kind.INFECTION:
                caught.update(targets)
                infectious.update(channel.by)
                susceptible.add(channel.source)
            else:
                progress.add_edges_from((channel.source, target) for target in targets)
        # An imported case (S → I at a plain rate) does not make S an infected state.
        progress.remove_nodes_from(susceptible - caught - infectious)
        after = caught.union(*(nx.descendants(progress, state) for state in caught))
        before = infectious.union(*(nx.ancestors(progress, state) for state in infectious))
        return tuple(state for state in self.states if state in infectious | (after & before))
