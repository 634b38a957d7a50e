"""B: ten thousand small exact outbreaks, against GillesPy2's C++ solver."""

import os
import time
from collections.abc import Iterator

import gillespy2
import numpy as np

import epimesa as em
from benchmarks.a_exact_sir import BETA, GAMMA, UNTIL
from benchmarks.harness import Figure, check_same_mean, growth, speed_up, timed

SIZE, RUNS = 763, 10_000


def _cpu_with_children() -> float:
    """GillesPy2 simulates in a child process."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _peer_solver() -> gillespy2.SSACSolver:
    model = gillespy2.Model(name="sir")
    for name, count in {"S": SIZE - 1, "I": 1, "R": 0}.items():
        model.add_species(gillespy2.Species(name=name, initial_value=count, mode="discrete"))
    for name, rate in {"beta": BETA / SIZE, "gamma": GAMMA}.items():
        model.add_parameter(gillespy2.Parameter(name=name, expression=rate))
    model.add_reaction(gillespy2.Reaction("infect", {"S": 1, "I": 1}, {"I": 2}, rate="beta"))
    model.add_reaction(gillespy2.Reaction("recover", {"I": 1}, {"R": 1}, rate="gamma"))
    model.timespan(np.arange(UNTIL + 1.0))
    return gillespy2.SSACSolver(model=model)


def run() -> Iterator[Figure]:
    model, solver = em.EpidemicModel(em.SIR(BETA, GAMMA), {"S": SIZE - 1, "I": 1}), _peer_solver()
    ours = timed(lambda: em.ensemble(model, RUNS, UNTIL, rng=1, workers=1, progress=False))
    peer = timed(lambda: solver.run(number_of_trajectories=RUNS, seed=1), 3, clock=_cpu_with_children)
    recovered = ours.result.counts["R"].xs(UNTIL, level="time").tolist()
    check_same_mean("Recovered", recovered, [each["R"][-1] for each in peer.result])
    yield speed_up("B. 10,000 exact runs of N = 763, against GillesPy2", ours.seconds, peer.seconds, 15)
    more = timed(
        lambda: em.ensemble(model, 10 * RUNS, UNTIL, rng=1, workers=1, progress=False), 1, warm_up=False
    )
    yield growth("B. Time at ten times the runs", ours.seconds, more.seconds)
