"""A network from edge arrays in graph-tool, and SIR on it in daily steps, with the counts of each day."""

import math
from collections.abc import Callable

import graph_tool
import numpy as np
from graph_tool.dynamics import SIRState

INFECTIOUS, RECOVERED = 1, 2


def prepare(edges: list[list[int]], cases: int, beta: float, gamma: float, days: int) -> Callable[..., int]:
    pairs = np.array(edges)

    def take_in() -> graph_tool.Graph:
        graph = graph_tool.Graph(directed=False)
        graph.add_edge_list(pairs)
        return graph

    def outbreak(seed: int) -> int:
        graph_tool.seed_rng(seed + 1)  # 0 would ask for a random seed
        first = graph.new_vertex_property("int32_t")
        first.a[np.random.default_rng(seed).choice(len(first.a), cases, replace=False)] = INFECTIOUS
        state = SIRState(graph, beta=-math.expm1(-beta), gamma=-math.expm1(-gamma), s=first)
        counts = []
        for _ in range(days):
            state.iterate_sync()
            states = state.get_state().a
            counts.append([np.count_nonzero(states == each) for each in (INFECTIOUS, RECOVERED)])
        return int(counts[-1][-1])

    graph = take_in()
    return lambda job, seed: outbreak(seed) if job == "outbreak" else take_in().num_edges()
