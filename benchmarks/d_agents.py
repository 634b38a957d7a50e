"""D: a million tracked individuals in fixed steps, against Starsim, without and with stage laws."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import starsim as ss

import epimesa as em
from benchmarks.a_exact_sir import BETA, GAMMA, UNTIL
from benchmarks.harness import Figure, Timed, check_same, growth, in_fresh_process, speed_up, timed

SIZE, SHARE_INFECTED, DT, CONTACTS = 1_000_000, 0.001, 0.1, 100
LATENT, INFECTIOUS, SHAPE = 1.7, 2.5, 2
# The two sides round a stage to whole steps in their own ways.
_SAME = 0.01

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


def _ours(disease: em.Disease, scheduler: em.Scheduler, size: int = SIZE) -> Timed[int]:
    cases = round(size * SHARE_INFECTED)

    def work() -> int:
        model = em.EpidemicModel(
            disease, {"S": size - cases, "I": cases}, scheduler=scheduler, track_agents=True, rng=1
        )
        return int(model.run(UNTIL).counts["R"].iloc[-1])

    return timed(work, repeats=5 if size <= SIZE else 1)


def _peer(kind: Any, durations: Callable[[], dict[str, Any]]) -> Timed[int]:
    def work(size: int) -> int:
        disease = kind(beta=ss.perday(BETA / CONTACTS), init_prev=SHARE_INFECTED, p_death=0, **durations())
        pool = ss.MixingPool(beta=1, n_contacts=ss.constant(CONTACTS))
        sim = ss.Sim(
            n_agents=size,
            diseases=disease,
            networks=pool,
            start=0,
            dur=ss.days(UNTIL),
            dt=ss.days(DT),
            verbose=0,
        )
        sim.run()
        return int(sim.diseases[0].results.n_recovered[-1])

    ss.options(crn=False)
    work(1000)
    return timed(lambda: work(SIZE), repeats=1, warm_up=False)


def _weibull(mean: float) -> Any:
    return ss.weibull(c=SHAPE, scale=ss.days(mean / math.gamma(1 + 1 / SHAPE)))


def run() -> Iterator[Figure]:
    sir, steps = em.SIR(BETA, GAMMA), em.FixedStep(DT)
    ours, peer = _ours(sir, steps), _peer(ss.SIR, lambda: {"dur_inf": ss.expon(scale=ss.days(1 / GAMMA))})
    check_same("Recovered", ours.result, peer.result, _SAME)
    yield speed_up(
        "D. SIR, a million tracked people, 600 steps, against Starsim", ours.seconds, peer.seconds, 100
    )
    yield growth(
        "D. Time at ten times the population", ours.seconds, _ours(sir, steps, 10 * SIZE).seconds, 15
    )
    yield Figure(
        "D. Peak memory with ten million tracked people",
        in_fresh_process(_TEN_MILLION)["megabytes"],
        "MB",
        at_most=1000,
    )

    peer = _peer(ss.SEIR, lambda: {"dur_exp": _weibull(LATENT), "dur_inf": _weibull(INFECTIOUS)})
    for name, scheduler in (("fixed steps", steps), ("exact", em.Gillespie())):
        ours = _ours(WEIBULL_SEIR, scheduler)
        check_same("Recovered", ours.result, peer.result, _SAME)
        yield speed_up(
            f"D. SEIR with Weibull stages, {name}, against Starsim", ours.seconds, peer.seconds, 20
        )
        tenth = _ours(WEIBULL_SEIR, scheduler, SIZE // 10)
        yield growth(f"D. The same from 100,000 people to a million, {name}", tenth.seconds, ours.seconds, 15)
