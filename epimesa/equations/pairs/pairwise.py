"""The pairwise approximation of a contact network, from Python's side."""

from collections.abc import Mapping

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.engine.run import NONE
from epimesa.equations.mixing import as_matrix
from epimesa.equations.ode.solution import ATOL, Ode
from epimesa.equations.ode.state import Degrees
from epimesa.equations.pairs.slope import pair_slope
from epimesa.equations.problem import USE_AGENTS, Problem, problem_of_equals, refuse_loads
from epimesa.equations.solving import RTOL, Equations
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.support.errors import UnsupportedError


def network_mean_field(model: EpidemicModel, times: Floats) -> Result:
    problem = problem_of_equals(model, "mean_field")
    refuse_loads(problem.system, "the pairwise approximation")
    for channel in filter(problem.remembers, problem.system.channels):
        raise UnsupportedError(
            f"The pairwise approximation needs exponential durations that stay as they are, and {channel.name} "
            f"has {channel.duration!r}. {USE_AGENTS}"
        )
    equations = Equations(problem, times)
    equations._ode = ode = Pairwise(problem, times, _chances_by_node(model))
    return Result(equations.solve(), method=ode.method)


def _chances_by_node(model: EpidemicModel) -> Floats:
    """By node and state, the probability at the start."""
    start = model._setup.start
    counts, rows = start.counts[0], np.arange(start.counts.sum())
    states = np.full(len(rows), NONE) if start.pinned is None else start.pinned
    unplaced = counts - np.bincount(states[states != NONE], minlength=len(counts))
    if not model._simulation.only_params_changed:
        states, unplaced = model._simulation.run.people.state[rows], np.zeros(len(counts))
    return np.asarray(np.vstack([np.eye(len(counts)), unplaced / max(unplaced.sum(), 1)])[states])


class Pairwise(Ode):
    """Keeps the degrees, directions and initial states of the graph, and forgets who is joined to whom."""

    def __init__(self, problem: Problem, times: Floats, chances: Floats) -> None:
        super().__init__(problem, times, RTOL)
        graph, states = problem.system.geography.contacts, len(problem.system.states)
        assert graph is not None
        links, edges = as_matrix(graph, np.ones(len(graph.columns))), max(len(graph.columns), 1)
        incoming, group, sizes = np.unique(links.sum(axis=0), return_inverse=True, return_counts=True)
        self.solver.slope = pair_slope
        self.solver.degrees = Degrees(
            count=len(incoming),
            incoming=incoming,
            outgoing=np.bincount(group, links.sum(axis=1)) / sizes,
            mutual=links.multiply(links.T).sum() / edges,
            weight=graph.weights.sum() / edges,
            across=np.zeros(states),
        )
        people = [np.bincount(group, column) for column in chances.T]
        self._structure = np.concatenate([np.ravel(people), (chances.T @ (links @ chances)).ravel()])
        size = self.solver.width + len(self._structure)
        self._hold(np.zeros(size), np.full(size, ATOL))
        uneven = len(graph.weights) and np.ptp(graph.weights) > 0
        self.method = "pairwise approximation by degree" + " (every edge at the mean weight)" * bool(uneven)

    def restart(self, params: Mapping[str, float], counts: Floats) -> None:
        super().restart(params, counts)
        self.solver.y[self.solver.width :] = self._structure

    def add(self, state: int, amounts: Floats) -> None:
        if amounts.any():
            raise UnsupportedError(f"The pairwise approximation cannot add people to a network. {USE_AGENTS}")

    def move(self, source: int, target: int, shares: Floats, destination: int | None) -> None:
        super().move(source, target, shares, destination)
        states = len(self.system.states)
        change = np.eye(states)
        change[source, source] -= shares[0]
        if target != NONE:
            change[target, source] += shares[0]
        people, edges = np.split(self.solver.y[self.solver.width :], [-states * states])
        people[:] = (change @ people.reshape(states, -1)).ravel()
        edges[:] = (change @ edges.reshape(states, states) @ change.T).ravel()
