"""Every world, scheduler and kind of individuality, in a model whose answer is known.

The tests run these, and the manual's table of what runs where is made from them:

    python -m tests.combinations > docs/reference/what-runs-where.md
"""

import math

import networkx as nx
import numpy as np

import epimesa as em
from tests.harness import EXACT, PythonDirect

SUSCEPTIBLE, INFECTIOUS = 3000, 200
# Just short of a step boundary, so that fixed steps end them on it.
STAGE_END, LIFE_END, HOOK_TIME = 0.4999, 0.3749, 0.25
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


# Each gives the world, the initial state, and a susceptible person's mean exposure.
WORLDS = {
    "`WellMixed`": lambda: (em.WellMixed(), COUNTS, INFECTIOUS / (SUSCEPTIBLE + INFECTIOUS)),
    "`Cities`": _cities,
    "`ContactNetwork`": _network,
    "`Torus`": lambda: (em.Torus(0.2, em.Teleport()), COUNTS, INFECTIOUS * math.pi * 0.2**2),
    "A `World` of your own": lambda: (Everywhere(), COUNTS, INFECTIOUS),
}
SCHEDULERS = {
    **{f"`{type(each).__name__}`": each for each in (em.Gillespie(), *EXACT, em.FixedStep(1 / 64))},
    "Your own": PythonDirect(),
}
EXTRAS = ["stage laws", "lifespans", "differences", "hooks"]
MIXES = {"rates alone": [], **{extra: [extra] for extra in EXTRAS}, "all together": EXTRAS}


def _take_risks(self):
    if self.model.t == HOOK_TIME:
        self.susceptibility *= 2


def build(world_name, scheduler, extras, demography=None):
    """The model, and the probability that a susceptible person is infected by t = 1."""
    world, initial, exposure = WORLDS[world_name]()
    stages = [em.Transition("I", "R", after=em.Fixed(STAGE_END))] * ("stage laws" in extras)
    disease = em.Disease(em.Infection("S", "E", "I", 0.8 / exposure), *stages, states="SEIR")
    body = {"susceptibility": 0.5, "infectiousness": 3} if "differences" in extras else {}
    body |= {"step": _take_risks} if "hooks" in extras else {}
    if "lifespans" in extras:
        demography = em.Demography(em.Fixed(LIFE_END), born_into="R")
    options = {
        "agent_type": type("Subject", (em.Person,), body),
        "demography": demography,
        "report_every": HOOK_TIME,
    }
    model = em.EpidemicModel(disease, initial, world=world, scheduler=scheduler, rng=1, **options)
    end = LIFE_END if "lifespans" in extras else STAGE_END if "stage laws" in extras else 1
    hazard = 0.8 * (1.5 if "differences" in extras else 1) * (end + (end - HOOK_TIME) * ("hooks" in extras))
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
        "Each cell covers rates alone, stage laws, lifespans, differences between people and hooks, one at a time",
        "and all together, and growth (arrivals or a birth rate). What runs is tested against a known answer; the",
        "rest is refused when the model is built. `python -m tests.combinations` makes this page from those tests.",
        "",
        f"| Scheduler | {' | '.join(WORLDS)} |",
        "|---" * (len(WORLDS) + 1) + "|",
    ]
    for name, scheduler in SCHEDULERS.items():
        cells = []
        for world in WORLDS:
            works = {mix: _works(build, world, scheduler, extras) for mix, extras in MIXES.items()}
            cells.append(_cell({**works, "growth": _works(build_growing, world, scheduler)}))
        lines.append(f"| {name} | {' | '.join(cells)} |")
    lines += [
        "",
        "`Reactions` run in a `WellMixed` world under every scheduler. [Equations](equations.md) says which",
    ]
    return "\n".join([*lines, "models have an ODE, an R₀ and a master equation."])


if __name__ == "__main__":
    print(page())
