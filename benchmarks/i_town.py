"""I: a town in four layers with testing and tracing, against Covasim, and a town of a million."""

from collections.abc import Iterator

import epimesa as em
from benchmarks.harness import (
    Figure,
    Peer,
    Timed,
    check_same,
    growth,
    in_fresh_process,
    speed_up,
    timed,
    unless_missing,
)
from epimesa.scenarios import Town

SIZE, UNTIL = 100_000, 120
# The two have different diseases and contacts. Covasim's beta is set so that about as many are infected.
COVASIM_BETA, AGREEMENT = 0.0148, 0.15

_A_MILLION = f"from epimesa.scenarios import Town\nTown(size={10 * SIZE}, rng=1).run({UNTIL})"


def ours(size: int, scheduler: em.Scheduler | None = None, repeats: int = 5) -> Timed[float]:
    Town(size=1000, scheduler=scheduler, rng=1).run(UNTIL)  # it may compile
    return timed(
        lambda: Town(size=size, scheduler=scheduler, rng=1).run(UNTIL).final_size, repeats, warm_up=False
    )


def run() -> Iterator[Figure]:
    with unless_missing(), Peer("covasim", size=SIZE, beta=COVASIM_BETA, days=UNTIL) as covasim:
        exact, peer, daily = ours(SIZE), covasim(1), ours(SIZE, em.FixedStep(1))
        for name, mine, target in (("exact", exact, 20), ("daily steps", daily, None)):
            check_same("Infections", mine.result, peer.result, AGREEMENT)
            what = f"I. A town of 100,000 with tracing, {name}, against Covasim"
            yield speed_up(what, mine.seconds, peer.seconds, target)
    yield growth(
        "I. Time from 100,000 people to a million", ours(SIZE).seconds, ours(10 * SIZE, repeats=1).seconds, 15
    )
    yield Figure("I. Peak memory of a million", in_fresh_process(_A_MILLION)["megabytes"], "MB", at_most=1000)
