"""G: SIR on a scale-free contact network: in daily steps against graph-tool, and exact against EoN's `fast_SIR`."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

import epimesa as em
from benchmarks.harness import (
    Figure,
    Peer,
    by_turns,
    check_same,
    check_same_mean,
    growth,
    in_fresh_process,
    speed_up,
    timed,
    unless_missing,
)

NODES, EDGES_A_NODE, INFECTED, BETA, GAMMA = 100_000, 5, 100, 0.1, 0.4
UNTIL = 200  # long after the last recovery
DAYS, TURNS = 60, 15
# Final sizes of single runs differ by about 0.4 %.
AGREEMENT = 0.02


def world_of(nodes: int) -> em.ContactNetwork:
    return em.ContactNetwork(nx.barabasi_albert_graph(nodes, EDGES_A_NODE, seed=1))


def ours(world: em.ContactNetwork) -> int:
    model = em.EpidemicModel(em.SIR(beta=BETA, gamma=GAMMA), initial={"I": INFECTED}, world=world, rng=1)
    return int(model.run(until=UNTIL).counts["R"].iloc[-1])


def with_eon(graph: nx.Graph) -> int:
    import EoN

    rng = np.random.default_rng(1)
    first = rng.choice(NODES, INFECTED, replace=False).tolist()
    *_, recovered = EoN.fast_SIR(graph, BETA, GAMMA, initial_infecteds=first, tmax=UNTIL, rng=rng)
    return int(recovered[-1])


def against_graph_tool(edges: np.ndarray) -> Iterator[Figure]:
    def take_in(seed: int) -> em.ContactNetwork:
        return em.ContactNetwork.from_edges(edges[:, 0], edges[:, 1])

    def outbreak(seed: int) -> int:
        disease, steps = em.SIR(BETA, GAMMA), em.FixedStep(1)
        model = em.EpidemicModel(disease, {"I": INFECTED}, world=world, scheduler=steps, rng=seed)
        return int(model.run(DAYS).counts["R"].iloc[-1])

    world, job = take_in(0), {"cases": INFECTED, "beta": BETA, "gamma": GAMMA, "days": DAYS}
    with unless_missing(), Peer("graph_tool", edges=edges.tolist(), **job) as graph_tool:
        mine, peer = by_turns(outbreak, lambda seed: graph_tool("outbreak", seed), TURNS)
        check_same_mean("Recovered", mine.result, peer.result)
        what = "G. SIR on a Barabási–Albert network of 100,000, 60 daily steps, against graph-tool"
        yield speed_up(what, mine.seconds, peer.seconds, 2.5, per="run")
        mine, peer = by_turns(take_in, lambda seed: graph_tool("take in", seed), TURNS)
        check_same("Edges", mine.result[0].graph.number_of_edges(), peer.result[0], 0)
        yield speed_up(
            "G. Taking in that network from edge arrays, against graph-tool", mine.seconds, peer.seconds, 1
        )


def run() -> Iterator[Figure]:
    graph = nx.barabasi_albert_graph(NODES, EDGES_A_NODE, seed=1)
    yield from against_graph_tool(np.array(graph.edges))
    conversion = timed(lambda: em.ContactNetwork(graph), repeats=3, warm_up=False)
    mine, peer = timed(lambda: ours(conversion.result)), timed(lambda: with_eon(graph), repeats=3)
    check_same("The final size", mine.result, peer.result, AGREEMENT)
    what = "G. Exact SIR on that network, against EoN"
    yield speed_up(what, mine.seconds, peer.seconds, at_least=30, per="run")
    yield Figure("G. Taking in the network from NetworkX, once for all runs", conversion.seconds, "s")
    tenth = world_of(NODES // 10)
    yield growth("G. Time from 10,000 nodes to 100,000", timed(lambda: ours(tenth)).seconds, mine.seconds)
    memory = in_fresh_process("from benchmarks.g_network import NODES, ours, world_of\nours(world_of(NODES))")
    yield Figure("G. Peak memory, with the NetworkX graph", memory["megabytes"], "MB")
