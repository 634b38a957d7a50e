"""SIS on a network that the healthy rewire, after Gross, D'Lima and Blasius (2006)."""

import math
from types import MappingProxyType

import numpy as np

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import last
from epimesa.support.errors import fraction, non_negative, positive, whole
from epimesa.support.seeds import RngLike


class AdaptiveNetwork(Scenario):
    """Infection passes along each S–I link at rate `p`, and the infected become susceptible again at rate `r`.

    At rate `w`, the healthy end of an S–I link cuts it, and links to another healthy person chosen at random.
    A few cases then spread only if p > (w + r) / degree, but an epidemic that is established lasts well
    below that. The paper has r = 0.002 and 100,000 people; here time runs fifty times as fast.

    Infection and recovery are exact, and links are rewired every `dt`. Averaged over the moment at which
    it arises, an S–I link is therefore (w·dt)² / 12 likelier to be still there: 0.3 % at the defaults.
    The first network is random, and follows from `graph_seed` alone.
    """

    title = "Adaptive network (Gross, D'Lima and Blasius 2006)"
    look_for = (
        "The healthy cut their links to the infected, and link to other healthy people. "
        "That stops a few cases from spreading, but not an epidemic that is established."
    )
    time_unit = "days"
    until = 60.0
    controls = MappingProxyType(
        {
            "size": Control("People", 100, 5000, 100),
            "degree": Control("Mean contacts", 2, 30, 2),
            "share_infected": Control("Share infected at first", 0.0, 1.0, 0.002),
            "p": Control("Infection rate p along a link", 0.0, 0.3, 0.005),
            "r": Control("Recovery rate r", 0.0, 0.5, 0.01),
            "w": Control("Rewiring rate w", 0.0, 4.0, 0.1),
        }
    )
    experiments = (
        Experiment(
            "Rewiring stops an outbreak",
            "Fast rewiring ends an outbreak of a few cases, which on a fixed network reaches most people.",
            {"w": 1.5},
            baseline={"w": 0.0},
            check=lambda run, fixed: last(run, "I") == 0 and last(fixed, "I") > last(fixed, "S"),
        ),
        Experiment(
            "Too late to rewire",
            "With the same fast rewiring, an epidemic that is established lasts, while a few cases die out.",
            {"w": 1.5, "share_infected": 0.9},
            baseline={"w": 1.5},
            check=lambda run, few: last(run, "I") > last(run, "S") and last(few, "I") == 0,
        ),
    )

    def __init__(
        self,
        *,
        size: int = 300,
        degree: int = 10,
        share_infected: float = 0.01,
        p: float = 0.1,
        r: float = 0.1,
        w: float = 0.4,
        dt: float = 0.5,
        graph_seed: int = 1,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
    ) -> None:
        size = whole(size, "size", whole(degree, "degree", 1) + 1)
        links = _random_links(size, size * degree // 2, whole(graph_seed, "graph_seed"))
        super().__init__(
            em.Disease(
                em.Infection("S", "I", by="I", rate="p"),
                em.Transition("I", "S", rate="r"),
                params={"p": p, "r": r, "w": non_negative(w, "w")},
            ),
            initial={"I": round(fraction(share_infected, "share_infected") * size)},
            world=em.ContactNetwork.from_edges(*links.T, nodes=size),
            interventions=[em.Every(positive(dt, "dt"), rewire)],
            record={"S–I links": lambda model: len(model.exposed_links()[0])},
            scheduler=scheduler,
            rng=rng,
        )
        self.links, self._size, self._last_rewiring = links, size, 0.0

    def exposed_links(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows of `links` that join S and I, and the healthy nodes as a mask."""
        nodes, is_infected = self.population["node"], self.population["state"] == "I"
        healthy, infected = np.zeros((2, self._size), bool)
        healthy[nodes], infected[nodes] = ~is_infected, is_infected
        first, second = self.links.T
        return np.flatnonzero(
            (healthy[first] & infected[second]) | (infected[first] & healthy[second])
        ), healthy


def rewire(model: AdaptiveNetwork) -> None:
    """Somebody who is already linked to all the healthy keeps the link."""
    elapsed, model._last_rewiring = model.t - model._last_rewiring, model.t
    exposed, is_healthy = model.exposed_links()
    chance = -math.expm1(-non_negative(model.params["w"], "w") * elapsed)
    links, space, rng = model.links, model.space, model.rng
    for link in rng.permutation(exposed[rng.random(len(exposed)) < chance]).tolist():
        own, former = links[link].tolist()[:: 1 if is_healthy[links[link, 0]] else -1]
        are_free = is_healthy.copy()
        are_free[[own, *space[own].connections]] = False
        if len(free := np.flatnonzero(are_free)):
            new = int(free[rng.integers(len(free))])
            space.remove_connection(own, former)
            space.add_connection(own, new)
            links[link] = own, new


def _random_links(size: int, number: int, seed: int) -> np.ndarray:
    """Distinct pairs of nodes, drawn by their places in a list of all pairs."""
    places = np.random.default_rng(seed).choice(size * (size - 1) // 2, number, replace=False)
    starts = np.cumsum(np.arange(size))
    higher = np.searchsorted(starts, places, side="right")
    return np.column_stack([higher, places - starts[higher - 1]])
