"""Exact final sizes for a few people who are each infectious for the same time.

Whether i would infect j is then independent for each pair, so those infected are the people whom the first
case reaches in a random directed graph. That holds in exact time and in fixed steps alike.
"""

import itertools

import numpy as np

import epimesa as em

# Just short of a step boundary, so that fixed steps end it there.
PERIOD = 1 - 1e-6
STEPS = em.FixedStep(0.25)


def disease(by="I", rate=1.0):
    return em.Disease(em.Infection("S", "I", by, rate), em.Transition("I", "R", after=em.Fixed(PERIOD)))


def final_size_law(hazards, first=0):
    """The chances of 0, 1, 2 … infections, if i exposes j to the total hazard `hazards[i, j]`."""
    hazards = np.asarray(hazards, float)
    everybody = frozenset(range(len(hazards)))

    def escape(inside, outside):
        return np.exp(-hazards[np.ix_(list(inside), list(outside))].sum())

    all_reached, law = {}, np.zeros(len(hazards))
    for size in range(len(hazards)):
        for others in itertools.combinations(everybody - {first}, size):
            cases = frozenset([first, *others])
            fewer = (
                chance * escape(each, cases - each) for each, chance in all_reached.items() if each < cases
            )
            all_reached[cases] = 1 - sum(fewer)
            law[size] += all_reached[cases] * escape(cases, everybody - cases)
    return law


def together(values):
    """Who shares a cluster with whom."""
    values = np.asarray(values, float)
    return ((values[:, None] == values) & (values >= 0) & ~np.eye(len(values), dtype=bool)).astype(float)
