"""I: a town in four layers with testing and tracing, against Covasim, and a town of a million.

Covasim runs in a process of its own. If it is in another environment, name that one's Python in COVASIM_PYTHON.
"""

import os
import subprocess
import sys
from collections.abc import Iterator

import epimesa as em
from benchmarks.harness import Figure, Timed, check_same, growth, in_fresh_process, speed_up, timed
from epimesa.scenarios import Town

SIZE, UNTIL = 100_000, 120
# The two have different diseases and contacts. Covasim's beta is set so that about as many are infected.
COVASIM_BETA, AGREEMENT = 0.0148, 0.15

_COVASIM = f"""
import time
import covasim as cv

def infections(size):
    testing = cv.test_prob(symp_prob=0.2, asymp_prob=0.001, test_delay=1)
    tracing = cv.contact_tracing(trace_probs=dict(h=0.8, s=0.2, w=0.2, c=0), trace_time=1, quar_period=10)
    sim = cv.Sim(
        pop_size=size, pop_type="hybrid", pop_infected=size // 500, n_days={UNTIL}, beta={COVASIM_BETA},
        interventions=[testing, tracing], verbose=0, rand_seed=1,
    )
    sim.run()
    return int(sim.results["cum_infections"][-1])

infections(1000)
began = time.process_time()
found = infections({SIZE})
print(time.process_time() - began, found)
"""

_A_MILLION = f"from epimesa.scenarios import Town\nTown(size={10 * SIZE}, rng=1).run({UNTIL})"


def ours(size: int, scheduler: em.Scheduler | None = None, repeats: int = 5) -> Timed[float]:
    Town(size=1000, scheduler=scheduler, rng=1).run(UNTIL)  # it may compile
    return timed(
        lambda: Town(size=size, scheduler=scheduler, rng=1).run(UNTIL).final_size, repeats, warm_up=False
    )


def with_covasim() -> Timed[float]:
    python = os.environ.get("COVASIM_PYTHON", sys.executable)
    done = subprocess.run([python, "-c", _COVASIM], check=True, stdout=subprocess.PIPE, text=True)
    return Timed(*map(float, done.stdout.splitlines()[-1].split()))


def run() -> Iterator[Figure]:
    exact, peer, daily = ours(SIZE), with_covasim(), ours(SIZE, em.FixedStep(1))
    for name, mine, target in (("exact", exact, 20), ("daily steps", daily, None)):
        check_same("Infections", mine.result, peer.result, AGREEMENT)
        yield speed_up(
            f"I. A town of 100,000 with tracing, {name}, against Covasim", mine.seconds, peer.seconds, target
        )
    yield growth(
        "I. Time from 100,000 people to a million", exact.seconds, ours(10 * SIZE, repeats=1).seconds, 15
    )
    yield Figure("I. Peak memory of a million", in_fresh_process(_A_MILLION)["megabytes"], "MB", at_most=1000)
