"""Every world, scheduler and kind of individuality, in a model whose answer is known.

The tests run these, and the manual's table of what runs where is made from them:

    python -m tests.combinations > docs/reference/what-runs-where.md
"""

import math
from types import MappingProxyType

import networkx as nx
import numpy as np

import epimesa as em
from tests.harness import EXACT, PythonDirect

SUSCEPTIBLE, INFECTIOUS = 3000, 200
# Just short of a step boundary, so that fixed steps end them on it.
STAGE_END, LIFE_END, HOOK_TIME, ISOLATION = 0.4999, 0.3749, 0.25, 0.125
COUNTS = {"S": SUSCEPTIBLE, "I": INFECTIOUS}


class Everywhere(em.World):
    def exposure(self, population, infectiousness):
        return np.full(len(population), infectiousness.sum())


def _cities():
    world = em.Cities(
        nx.path_graph(2), (SUSCEPTIBLE + INFECTIOUS) // 2, mixing="density", travel=em.Diffusion(1)
    )
    return world, {"I": dict.fromkeys([0, 1], INFECTIOUS // 2)}, INFECTIOUS / 2


def _network():
    graph = nx.Graph(
        (INFECTIOUS + k, (k + turn) % INFECTIOUS) for k in range(SUSCEPTIBLE) for turn in range(3)
    )
    return em.ContactNetwork(graph), {"I": list(range(INFECTIOUS))}, 3


def _groups():
    world = em.Groups({"a": 1000, "b": SUSCEPTIBLE + INFECTIOUS - 1000}, {"out": [[1, 2], [2, 1]]})
    return world, {"I": INFECTIOUS}, 3 * INFECTIOUS / (SUSCEPTIBLE + INFECTIOUS)


class Towns(em.Clusters):
    features = MappingProxyType({"town": em.Feature(int, {0: 0.5, 1: 0.5})})


def _timed():
    first = np.arange(SUSCEPTIBLE)
    # Everybody meets one of the infectious for a while, and then another.
    lists = [[np.full(SUSCEPTIBLE, k + 1), (first + k) % INFECTIOUS, INFECTIOUS + first] for k in range(8)]
    return em.TimedContacts(np.hstack(lists).T, duration=1, unit=8), {"I": list(range(INFECTIOUS))}, 1


def _layers():
    network, initial, exposure = _network()
    world = em.Layers(friends=network, near=Towns("town", "frequency"), anywhere=em.WellMixed())
    return world, initial, exposure + 2 * INFECTIOUS / (SUSCEPTIBLE + INFECTIOUS)


# Each gives the world, the initial state, and a susceptible person's mean exposure.
WORLDS = {
    "`WellMixed`": lambda: (em.WellMixed(), COUNTS, INFECTIOUS / (SUSCEPTIBLE + INFECTIOUS)),
    "`Cities`": _cities,
    "`Groups`": _groups,
    "`Clusters`": lambda: (Towns("town"), COUNTS, INFECTIOUS / 2),
    "`ContactNetwork`": _network,
    "`TimedContacts`": _timed,
    "`Layers`": _layers,
    "`Torus`": lambda: (em.Torus(0.2, em.Teleport()), COUNTS, INFECTIOUS * math.pi * 0.2**2),
    "A `World` of your own": lambda: (Everywhere(), COUNTS, INFECTIOUS),
}
SCHEDULERS = {
    **{f"`{type(each).__name__}`": each for each in (em.Gillespie(), *EXACT, em.FixedStep(1 / 64))},
    "Your own": PythonDirect(),
}
EXTRAS = ["stage laws", "lifespans", "differences", "hooks", "viral loads", "isolation"]
MIXES = {"rates alone": [], **{extra: [extra] for extra in EXTRAS}, "all together": EXTRAS}


def _take_risks(self):
    if self.model.t == HOOK_TIME:
        self.susceptibility *= 2


def _load(time_in_state):
    return 2 * time_in_state


def _stay_home(model):
    model.population.isolate(ISOLATION)


def build(world_name, scheduler, extras, demography=None):
    """The model, and the probability that a susceptible person is infected by t = 1."""
    world, initial, exposure = WORLDS[world_name]()
    stages = [em.Transition("I", "R", after=em.Fixed(STAGE_END))] * ("stage laws" in extras)
    by = {"I": _load} if "viral loads" in extras else "I"
    disease = em.Disease(em.Infection("S", "E", by, 0.8 / exposure), *stages, states="SEIR")
    body = {"susceptibility": 0.5, "infectiousness": 3} if "differences" in extras else {}
    body |= {"step": _take_risks} if "hooks" in extras else {}
    if "lifespans" in extras:
        demography = em.Demography(em.Fixed(LIFE_END), born_into="R")
    options = {
        "agent_type": type("Subject", (em.Person,), body),
        "demography": demography,
        "step_every": HOOK_TIME,
        "interventions": [em.At(0, _stay_home)] * ("isolation" in extras),
    }
    model = em.EpidemicModel(disease, initial, world=world, scheduler=scheduler, rng=1, **options)
    end = LIFE_END if "lifespans" in extras else STAGE_END if "stage laws" in extras else 1
    power, start = 1 + ("viral loads" in extras), ISOLATION * ("isolation" in extras)
    exposed = end**power - start**power + (end**power - HOOK_TIME**power) * ("hooks" in extras)
    hazard = 0.8 * (1.5 if "differences" in extras else 1) * exposed
    return model, -math.expm1(-hazard)


def build_growing(world_name, scheduler):
    """The model, and the mean number of arrivals by t = 1."""
    return build(world_name, scheduler, [], em.Demography(arrival_rates={"R": 400}))[0], 400


def _works(make, *arguments):
    try:
        make(*arguments)
    except em.UnsupportedError:
        return False
    return True


def _cell(works):
    refused = [name for name, each in works.items() if not each]
    if len(refused) == len(works):
        return "refused"
    return f"not with {', '.join(refused)}" if refused else "yes"


def page():
    lines = [
        "# What runs where",
        "",
        "This table says which schedulers can run which worlds. For example, a `Torus` needs `FixedStep`.",
        "",
        "Each cell covers plain rates, stage laws, lifespans,",
        "differences between people, hooks, viral loads and isolation, one at a time and all together, and growth",
        "(arrivals or a birth rate). What runs is tested against a known answer, and the rest is refused when the",
        "model is built. `python -m tests.combinations` makes this page from those tests.",
        "",
        f"| World | {' | '.join(SCHEDULERS)} |",
        "|---" * (len(SCHEDULERS) + 1) + "|",
    ]
    for world in WORLDS:
        cells = []
        for scheduler in SCHEDULERS.values():
            works = {mix: _works(build, world, scheduler, extras) for mix, extras in MIXES.items()}
            cells.append(_cell({**works, "growth": _works(build_growing, world, scheduler)}))
        lines.append(f"| {world} | {' | '.join(cells)} |")
    lines += [
        "",
        "`Layers` run where all their layers do; those in the table are a network, clusters and a mixed crowd.",
        "`Reactions` run in a `WellMixed` world under every scheduler. [Equations](equations.md) says which",
    ]
    return "\n".join([*lines, "models have an ODE, an R₀ and a master equation."])


if __name__ == "__main__":
    print(page())
