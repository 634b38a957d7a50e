"""Panic flight on a network of cities, which Brune (2008) leaves as future work."""

from collections.abc import Hashable
from types import MappingProxyType
from typing import Any

import networkx as nx
import pandas as pd

import epimesa as em
from epimesa.data.tables import Source
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import peak, peak_in_a_town, peak_time
from epimesa.scenarios.panic_chain import DISEASES, GROUPS, PANIC_CONTROLS, RULES
from epimesa.support.errors import one_of, unknown, whole
from epimesa.support.seeds import RngLike

_PEOPLE_A_ROAD = 250
_FLOW = 10.0


class PanicNetwork(Scenario):
    """An outbreak spreads over a network of cities while people flee from it.

    `nodes` and `edges` are your own tables, as `Cities.from_tables` reads them. Without them the network is
    made up: `cities` cities, of which a few are large hubs, drawn from `network_seed`. The first cases are in
    the city `origin`, by default the largest.
    """

    title = "Panic on a network of cities"
    look_for = (
        "An outbreak starts in the largest of 60 cities, of which a few are hubs. "
        "People travel between them, and the susceptible flee from the cases."
    )
    controls = MappingProxyType(
        {
            **PANIC_CONTROLS,
            "cities": Control("Cities", 10, 500, 10),
            "lookahead": Control("Cities that flight looks ahead", 1, 4, 1),
            "nodes": Control("Table of cities (id, population)"),
            "edges": Control("Table of flows (origin, destination, flow)"),
        }
    )
    until = 30.0
    experiments = (
        Experiment(
            "Stronger flight",
            "The fleeing crowd the small towns, which are hit last, so their peaks are higher than without panic.",
            {"strength": 100},
            baseline={"strength": 0},
            check=lambda run, calm: peak_in_a_town(run) > 1.25 * peak_in_a_town(calm),
        ),
        Experiment(
            "The infected flee too",
            "They carry it to every city sooner, so the peak is earlier and higher.",
            {"strength": 100, "who": "everyone"},
            baseline={"strength": 100},
            check=lambda run, usual: peak_time(run) < peak_time(usual) and peak(run) > 1.1 * peak(usual),
        ),
    )

    def __init__(
        self,
        *,
        nodes: Source | None = None,
        edges: Source | None = None,
        disease: str = "SIR",
        rule: str = "flight",
        who: str = "susceptibles",
        strength: float = 20.0,
        lookahead: int = 1,
        cities: int = 60,
        network_seed: int = 0,
        origin: Hashable = None,
        infected: int = 10,
        beta: float = 3.0,
        gamma: float = 1.0,
        travel_rate: float = 1.0,
        report_every: float = 1.0,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
        **options: Any,
    ) -> None:
        if nodes is None and edges is None:
            nodes, edges = _made_up_tables(whole(cities, "The number of cities", 3), network_seed)
        if nodes is None or edges is None:
            raise em.EpimesaError("Give both nodes and edges, or neither for a made-up network.")
        travel = RULES[one_of(rule, RULES, "rule")](
            travel_rate, strength, GROUPS[one_of(who, GROUPS, "group")], lookahead=lookahead
        )
        world = em.Cities.from_tables(nodes, edges, mixing="capacity", travel=travel)
        super().__init__(
            DISEASES[one_of(disease, DISEASES, "disease")](beta=beta, gamma=gamma),
            initial={"I": {_first_city(world.population, origin): infected}},
            world=world,
            scheduler=scheduler,
            report_every=report_every,
            rng=rng,
            **options,
        )


def _made_up_tables(cities: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    graph = nx.barabasi_albert_graph(cities, 2, seed=whole(seed, "network_seed"))
    nodes = pd.DataFrame(
        {"id": list(graph), "population": [_PEOPLE_A_ROAD * roads for _, roads in graph.degree]}
    )
    return nodes, nx.to_pandas_edgelist(graph.to_directed(), "origin", "destination").assign(flow=_FLOW)


def _first_city(population: pd.Series, origin: Hashable) -> Hashable:
    """The command line cannot know whether a label is text or a number, so either finds the city."""
    labels = {str(label): label for label in population.index.tolist()}
    if origin is not None and str(origin) not in labels:
        raise unknown("city", origin, labels.values(), "as origin")
    return labels[str(population.idxmax() if origin is None else origin)]  # type: ignore[no-any-return]
