"""G: an exact SIR outbreak on a scale-free contact network, against EoN's `fast_SIR`."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

import epimesa as em
from benchmarks.harness import Figure, check_same, growth, in_fresh_process, speed_up, timed

NODES, EDGES_A_NODE, INFECTED, BETA, GAMMA = 100_000, 5, 100, 0.1, 0.4
UNTIL = 200  # long after the last recovery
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


def run() -> Iterator[Figure]:
    graph = nx.barabasi_albert_graph(NODES, EDGES_A_NODE, seed=1)
    conversion = timed(lambda: em.ContactNetwork(graph), repeats=3, warm_up=False)
    mine, peer = timed(lambda: ours(conversion.result)), timed(lambda: with_eon(graph), repeats=3)
    check_same("The final size", mine.result, peer.result, AGREEMENT)
    what = "G. Exact SIR on a Barabási–Albert network of 100,000, against EoN"
    yield speed_up(what, mine.seconds, peer.seconds, at_least=30, per="run")
    yield Figure("G. Converting that graph, once for all runs", conversion.seconds, "s")
    tenth = world_of(NODES // 10)
    yield growth("G. Time from 10,000 nodes to 100,000", timed(lambda: ours(tenth)).seconds, mine.seconds)
    memory = in_fresh_process("from benchmarks.g_network import NODES, ours, world_of\nours(world_of(NODES))")
    yield Figure("G. Peak memory, with the NetworkX graph", memory["megabytes"], "MB")
