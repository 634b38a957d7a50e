"""A: one large exact SIR outbreak, against rebop; and a model that is no preset."""

from collections.abc import Iterator

import rebop

import epimesa as em
from benchmarks.harness import Figure, check_same, growth, speed_up, timed

SIZE, CASES, BETA, GAMMA, UNTIL = 763_000, 1_000, 1.526, 0.4, 60
# The final size of such an outbreak varies by under 0.1 % between runs.
_SAME = 0.005


def _ours(disease: em.Disease, size: int = SIZE) -> tuple[float, em.Result]:
    model = em.EpidemicModel(disease, {"S": size - CASES, "I": CASES})
    run = timed(lambda: em.ensemble(model, runs=1, until=UNTIL, rng=1, workers=1, progress=False), repeats=9)
    return run.seconds, run.result[0]


def _compare(what: str, disease: em.Disease, peer: rebop.Gillespie, target: float | None) -> Figure:
    seconds, result = _ours(disease)
    theirs = timed(
        lambda: peer.run({"S": SIZE - CASES, "I": CASES}, tmax=UNTIL, nb_steps=UNTIL, rng=1), repeats=9
    )
    check_same("Recovered", result.counts["R"].iloc[-1], float(theirs.result["R"][-1]), _SAME)
    events = result.incidence.to_numpy().sum()
    return speed_up(what, seconds / events, theirs.seconds / events, target, per="event")


def run() -> Iterator[Figure]:
    sir, peer = em.SIR(BETA, GAMMA), rebop.Gillespie()
    peer.add_reaction(BETA / SIZE, ["S", "I"], ["I", "I"])
    peer.add_reaction(GAMMA, ["I"], ["R"])
    yield _compare("A. Exact SIR, N = 763,000, against rebop", sir, peer, 1.5)
    yield growth("A. Time at ten times the population", _ours(sir)[0], _ours(sir, 10 * SIZE)[0])

    hospital = em.Disease(
        em.Infection("S", "E", by={"I": 1, "A": 0.5}, rate=2.0),
        em.Transition("E", {"I": 0.6, "A": 0.4}, rate=1.0),
        em.Transition("I", "H", rate=0.1),
        *(em.Transition(state, "R", rate=GAMMA) for state in "IAH"),
    )
    peer = rebop.Gillespie()
    for state, infectiousness, share in (("I", 1, 0.6), ("A", 0.5, 0.4)):
        peer.add_reaction(2.0 * infectiousness / SIZE, ["S", state], ["E", state])
        peer.add_reaction(share, ["E"], [state])
    peer.add_reaction(0.1, ["I"], ["H"])
    for state in "IAH":
        peer.add_reaction(GAMMA, [state], ["R"])
    yield _compare("A. A six-state disease with branching, against rebop", hospital, peer, None)
