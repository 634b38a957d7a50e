"""E: Vassalotti's teleporting agents against NumPy with a k-d tree, and how the cost grows with the crowd."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

import epimesa as em
from benchmarks.harness import Figure, check_same_mean, growth, in_fresh_process, speed_up, timed

SIZE, INFECTED, RADIUS, GAMMA, STEPS = 30_000, 100, 0.0022, 0.3, 100
RUNS = 5
MILLION = 1_000_000
SUSCEPTIBLE, INFECTIOUS, RECOVERED = range(3)


def ours(
    seed: int, size: int = SIZE, infected: int = INFECTED, radius: float = RADIUS, steps: int = STEPS
) -> int:
    model = em.EpidemicModel(
        em.SIR(beta=1, gamma=GAMMA),
        initial={"S": size - infected, "I": infected},
        world=em.Torus(radius, em.Teleport()),
        scheduler=em.FixedStep(1, "linear"),
        rng=seed,
    )
    return int(model.run(until=steps).counts["S"].iloc[-1])


def with_kd_tree(seed: int) -> int:
    """A tree of the infectious, which each susceptible asks for its nearest one."""
    rng = np.random.default_rng(seed)
    states = np.repeat(np.int8([SUSCEPTIBLE, INFECTIOUS]), [SIZE - INFECTED, INFECTED])
    counts = [np.bincount(states, minlength=3)]
    for _ in range(STEPS):
        positions = rng.random((SIZE, 2))
        susceptible, infectious = np.flatnonzero(states == SUSCEPTIBLE), np.flatnonzero(states == INFECTIOUS)
        if len(infectious):
            tree = cKDTree(positions[infectious], boxsize=1)
            distances, _ = tree.query(positions[susceptible], distance_upper_bound=RADIUS)
            states[susceptible[distances < RADIUS]] = INFECTIOUS
            states[infectious[rng.random(len(infectious)) < GAMMA]] = RECOVERED
        counts.append(np.bincount(states, minlength=3))
    return int(counts[-1][SUSCEPTIBLE])


def crowd(size: int, radius: float | None = None) -> int:
    """Ten steps from 5 % infected. By default the radius keeps the paper's number of neighbours."""
    return ours(1, size, size // 20, RADIUS * math.sqrt(SIZE / size) if radius is None else radius, steps=10)


def run() -> Iterator[Figure]:
    mine = timed(lambda: [ours(seed) for seed in range(RUNS)], repeats=3)
    peer = timed(lambda: [with_kd_tree(seed) for seed in range(RUNS)], repeats=1, warm_up=False)
    check_same_mean("Those never infected", mine.result, peer.result)
    what = "E. Torus of 30,000, 100 steps, against NumPy with cKDTree"
    yield speed_up(what, mine.seconds / RUNS, peer.seconds / RUNS, at_least=10, per="run")
    tenfold = timed(lambda: ours(1, 10 * SIZE, 10 * INFECTED, RADIUS / math.sqrt(10)), repeats=3)
    yield growth("E. Time at ten times the population", mine.seconds / RUNS, tenfold.seconds)
    for name, radius in (("the paper's density", None), ("a radius of 1e-9", 1e-9)):
        small = timed(lambda radius=radius: crowd(MILLION // 4, radius), repeats=3).seconds
        large = timed(lambda radius=radius: crowd(MILLION, radius), repeats=3).seconds
        # Linear is 4 and quadratic 16; the larger crowd also falls out of the processor's cache.
        yield growth(f"E. From 250,000 to a million people, at {name}", small, large, at_most=8)
        code = f"from benchmarks.e_torus import crowd\ncrowd({MILLION}, {radius})"
        yield Figure(
            f"E. Peak memory of a million, at {name}", in_fresh_process(code)["megabytes"], "MB", at_most=500
        )
