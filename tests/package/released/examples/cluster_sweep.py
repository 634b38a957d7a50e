"""How panic changes the speed of a wave, on a short chain. Run it again, and it resumes."""

import epimesa as em
from epimesa.scenarios import PanicChain


def measure(result):
    return {"speed": em.waves.front_speed(result), "cases": result.final_size}


grid = {"strength": [0, 10, 20], "cities": 20, "population": 100, "ramp": False}
table = em.sweep(PanicChain, grid, runs=10, until=15, measure=measure, rng=1, out="panic-sweep")
print(table.groupby("strength")[["speed", "cases"]].agg(["mean", "sem"]))
