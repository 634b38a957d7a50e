"""C. Brune's chain of cities, exact, against rebop; and how the cost of an event scales."""

import time
from collections.abc import Callable, Iterator
from statistics import median

import networkx as nx

import epimesa as em
from benchmarks.harness import Figure, check_same_mean, growth, in_fresh_process, speed_up

CITIES = 500
POPULATION = 500
STRENGTH = 20
BETA, GAMMA = 3.0, 1.0
# rebop gets the first part of the same outbreak, since the whole would take it a quarter of an hour.
PEER_UNTIL = 0.5
REPEATS = 3


def outbreak(graph: nx.Graph, strength: float = STRENGTH, seeds=(0,), **options) -> em.EpidemicModel:
    travel = em.DirectedFlight(rate=1, strength=strength, who=["S"])
    return em.EpidemicModel(
        em.SIR(beta=BETA, gamma=GAMMA),
        initial={"S": dict.fromkeys(graph, POPULATION), "I": dict.fromkeys(seeds, 10)},
        world=em.Cities(graph, POPULATION, "capacity", travel),
        **options,
    )


def events_of(model: em.EpidemicModel) -> int:
    """Events that happened; rejected proposals do not count."""
    return int(model._simulation.run.tallies.sum())


def per_event(make: Callable[..., em.EpidemicModel], until: float, runs: int = 1) -> float:
    """CPU seconds for each event, without building the model."""
    make(rng=0).run(until / 100)
    costs = []
    for repeat in range(REPEATS):
        models = [make(rng=repeat * runs + run) for run in range(runs)]
        began = time.process_time()
        for model in models:
            model.run(until)
        costs.append((time.process_time() - began) / sum(map(events_of, models)))
    return median(costs)


def rebop_chain(cities: int):
    """The chain without panic. That is rebop's quickest form, all mass action; epimesa is timed with panic."""
    import rebop

    system = rebop.Gillespie()
    for here in range(cities):
        system.add_reaction(BETA / POPULATION, [f"S{here}", f"I{here}"], [f"I{here}", f"I{here}"])
        system.add_reaction(GAMMA, [f"I{here}"], [f"R{here}"])
        for there in {here - 1, here + 1} & set(range(cities)):
            for state in "SIR":
                system.add_reaction(1.0, [f"{state}{here}"], [f"{state}{there}"])
    return system, {**{f"S{city}": POPULATION for city in range(cities)}, "I0": 10}


def check_same_model(cities: int = 4, until: float = 2.0, runs: int = 100) -> None:
    system, initial = rebop_chain(cities)
    calm = outbreak(nx.path_graph(cities), strength=0)
    ours = em.ensemble(calm, runs, until, rng=1, workers=1, progress=False).by_city
    theirs = [system.run(initial, tmax=until, nb_steps=1, rng=run, sparse=True) for run in range(runs)]
    for state, city in (("S", 0), ("I", 1), ("S", 2)):
        peer = [each[f"{state}{city}"].values[-1] for each in theirs]
        check_same_mean(f"{state} in city {city}", ours.xs((until, city), level=[1, 2])[state].tolist(), peer)


def rebop_per_event() -> float:
    """rebop does not count events, so they are those of the same stretch here, which vary by 0.2 %."""
    system, initial = rebop_chain(CITIES)
    twin = outbreak(nx.path_graph(CITIES), strength=0, rng=1)
    twin.run(PEER_UNTIL)
    seconds = []
    for until in (1e-9, PEER_UNTIL):  # the first is its set-up, which is taken off
        began = time.process_time()
        system.run(initial, tmax=until, nb_steps=1, rng=1, sparse=True, var_names=["I0"])
        seconds.append(time.process_time() - began)
    return (seconds[1] - seconds[0]) / events_of(twin)


def chain(cities: int, **options) -> Callable[..., em.EpidemicModel]:
    return lambda rng: outbreak(nx.path_graph(cities), rng=rng, **options)


def scaling(usual: float) -> Iterator[Figure]:
    """An outbreak starts in every 50th city here, so that the share of cities in panic does not change."""

    def many_fronts(cities: int, **options) -> Callable[..., em.EpidemicModel]:
        return chain(cities, seeds=range(0, cities, 50), **options)

    small, large = per_event(many_fronts(50), 5, runs=20), per_event(many_fronts(5000), 5)
    yield growth("C. Time per event, 50 to 5,000 cities", small, large, at_most=2)
    yield growth(
        "C. Time per event, strength 20 to 20,000",
        usual,
        per_event(many_fronts(CITIES, strength=20_000), 5),
        at_most=3,
    )
    hubs = nx.barabasi_albert_graph(CITIES, 2, seed=1)
    yield growth(
        "C. Time per event, chain to Barabási–Albert network",
        usual,
        per_event(lambda rng: outbreak(hubs, rng=rng), 8),
        at_most=3,
    )
    yield growth(
        "C. Time per event, chain to a star of 500",
        usual,
        per_event(lambda rng: outbreak(nx.star_graph(CITIES - 1), rng=rng), 8),
        at_most=3,
    )


def run() -> Iterator[Figure]:
    check_same_model()
    peer = rebop_per_event()
    on_counts = per_event(chain(CITIES), 60)
    yield speed_up("C. Brune's chain on counts, against rebop", on_counts, peer, at_least=200, per="event")
    tracked = per_event(chain(CITIES, track_agents=True), 60)
    yield speed_up("C. The same with every person tracked", tracked, peer, at_least=100, per="event")
    yield from scaling(on_counts)
    code = "from benchmarks.c_cities import CITIES, chain\nchain(CITIES, track_agents=True)(rng=1).run(60)"
    yield Figure("C. Peak memory with 250,000 tracked people", in_fresh_process(code)["megabytes"], "MB")
