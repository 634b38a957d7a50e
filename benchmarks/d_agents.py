"""D: a million tracked individuals in fixed steps, against LASER and Starsim, without and with stage laws."""

from collections.abc import Iterator

import epimesa as em
from benchmarks.a_exact_sir import BETA, GAMMA, UNTIL
from benchmarks.harness import (
    Figure,
    Peer,
    Timed,
    by_turns,
    check_same,
    growth,
    in_fresh_process,
    speed_up,
    timed,
    unless_missing,
)

SIZE, CASES, DT = 1_000_000, 1000, 0.1
JOB = {"size": SIZE, "cases": CASES, "beta": BETA, "gamma": GAMMA, "dt": DT, "until": UNTIL}
LATENT, INFECTIOUS, SHAPE = 1.7, 2.5, 2
# The two sides round a stage to whole steps in their own ways.
_SAME = 0.01

SIR, STEPS = em.SIR(BETA, GAMMA), em.FixedStep(DT)
SCHEDULERS = {"fixed steps": STEPS, "exact": em.Gillespie()}
WEIBULL_SEIR = em.Disease(
    em.Infection("S", "E", by="I", rate=BETA),
    em.Transition("E", "I", after=em.Weibull(LATENT, SHAPE)),
    em.Transition("I", "R", after=em.Weibull(INFECTIOUS, SHAPE)),
)

_TEN_MILLION = """
import epimesa as em
em.EpidemicModel(
    em.SIR(1.526, 0.4), {"S": 9_990_000, "I": 10_000}, scheduler=em.FixedStep(0.1), track_agents=True, rng=1
).run(60)
"""


def _recovered(disease: em.Disease, scheduler: em.Scheduler, size: int = SIZE, seed: int = 1) -> int:
    cases = CASES * size // SIZE
    initial = {"S": size - cases, "I": cases}
    model = em.EpidemicModel(disease, initial, scheduler=scheduler, track_agents=True, rng=seed)
    return int(model.run(UNTIL).counts["R"].iloc[-1])


def _ours(disease: em.Disease, scheduler: em.Scheduler, size: int = SIZE) -> Timed[int]:
    return timed(lambda: _recovered(disease, scheduler, size), repeats=5 if size <= SIZE else 1)


def against_laser() -> Iterator[Figure]:
    with unless_missing(), Peer("laser", **JOB) as laser:
        ours, peer = by_turns(lambda seed: _recovered(SIR, STEPS, seed=seed), laser, 5)
        check_same("Recovered", sum(ours.result), sum(peer.result), _SAME)
        yield speed_up(
            "D. SIR, a million tracked people, 600 steps, against LASER", ours.seconds, peer.seconds, 30
        )


def against_starsim() -> Iterator[Figure]:
    with unless_missing(), Peer("starsim", **JOB) as starsim:
        ours, peer = _ours(SIR, STEPS), starsim(1)
        check_same("Recovered", ours.result, peer.result, _SAME)
        yield speed_up("D. The same, against Starsim", ours.seconds, peer.seconds, 100)
        peer = starsim(1, [(LATENT, SHAPE), (INFECTIOUS, SHAPE)])
        for name, scheduler in SCHEDULERS.items():
            ours = _ours(WEIBULL_SEIR, scheduler)
            check_same("Recovered", ours.result, peer.result, _SAME)
            yield speed_up(
                f"D. SEIR with Weibull stages, {name}, against Starsim", ours.seconds, peer.seconds, 20
            )


def scaling() -> Iterator[Figure]:
    small, large = (_ours(SIR, STEPS, size).seconds for size in (SIZE, 10 * SIZE))
    yield growth("D. SIR from a million people to ten million", small, large, 15)
    peak = in_fresh_process(_TEN_MILLION)["megabytes"]
    yield Figure("D. Peak memory with ten million tracked people", peak, "MB", at_most=1000)
    for name, scheduler in SCHEDULERS.items():
        small, large = (_ours(WEIBULL_SEIR, scheduler, size).seconds for size in (SIZE // 10, SIZE))
        yield growth(f"D. SEIR from 100,000 people to a million, {name}", small, large, 15)


def run() -> Iterator[Figure]:
    yield from against_laser()
    yield from against_starsim()
    yield from scaling()
