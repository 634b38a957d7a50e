"""One disease on four kinds of contact network."""

import math
from typing import Any

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import peak, peak_time
from epimesa.support.errors import one_of, whole

NETWORKS = ("scale-free", "random", "small-world", "grid")
_REWIRED = 0.1


class NetworkOutbreak(Scenario):
    """An SIR outbreak on a contact network, with `beta` the rate of infection along each edge.

    `degree` is the mean number of contacts, an even number. The grid is square and wraps round, so it takes
    the square nearest to `size`, and everybody has four contacts. The graph follows from `graph_seed`
    alone, so that runs with different `rng` share it.
    """

    title = "Contact networks"
    look_for = (
        "Each person can infect only their own contacts. "
        "Four kinds of network have the same mean number of them."
    )
    time_unit = "days"
    until = 60.0
    controls = {  # noqa: RUF012
        "network": Control("Network", choices=NETWORKS),
        "size": Control("People", 100, 20_000, 100),
        "degree": Control("Mean contacts", 2, 20, 2),
        "infected": Control("Infected at first", 1, 100, 1),
        "beta": Control("Infection rate per contact", 0.0, 1.0, 0.01),
        "gamma": Control("Recovery rate", 0.0, 1.0, 0.01),
    }
    experiments = (
        Experiment(
            "With hubs and without",
            "The hubs of a scale-free network make the peak earlier and higher than on a random one.",
            {"size": 2500},
            baseline={"size": 2500, "network": "random"},
            check=lambda run, random: peak_time(run) < peak_time(random) and peak(run) > peak(random),
        ),
        Experiment(
            "A grid",
            "Neighbours share their contacts, so the outbreak creeps, and its peak is less than a third "
            "as high as on a random network.",
            {"size": 2500, "network": "grid"},
            baseline={"size": 2500, "network": "random"},
            check=lambda run, random: peak(run) < peak(random) / 3,
        ),
    )

    def __init__(
        self,
        *,
        network: str = "scale-free",
        size: int = 1_000,
        degree: int = 4,
        infected: int = 10,
        beta: float = 0.2,
        gamma: float = 0.2,
        graph_seed: int = 1,
        scheduler: em.Scheduler | None = None,
        rng: Any = None,
    ) -> None:
        degree = whole(degree, "degree", 2)
        graph = _graph(network, whole(size, "size", degree + 1), degree, whole(graph_seed, "graph_seed"))
        super().__init__(
            em.SIR(beta=beta, gamma=gamma),
            initial={"I": infected},
            world=em.ContactNetwork(graph),
            scheduler=scheduler,
            rng=rng,
        )


def _graph(network: str, size: int, degree: int, seed: int) -> Any:
    import networkx as nx

    if degree % 2:
        raise em.EpimesaError(f"degree is {degree}; give an even number.")
    match one_of(network, NETWORKS, "network"):
        case "scale-free":
            return nx.barabasi_albert_graph(size, degree // 2, seed=seed)
        case "random":
            return nx.gnm_random_graph(size, size * degree // 2, seed=seed)
        case "small-world":
            return nx.watts_strogatz_graph(size, degree, _REWIRED, seed=seed)
    if degree != 4:
        raise em.EpimesaError(f"degree is {degree}, but everybody on the grid has four contacts; give 4.")
    side = round(math.sqrt(size))
    grid = nx.grid_2d_graph(side, side, periodic=True)
    nx.set_node_attributes(grid, {node: node for node in grid}, "pos")
    # Mesa draws a network only if its nodes are numbers.
    return nx.convert_node_labels_to_integers(grid)
