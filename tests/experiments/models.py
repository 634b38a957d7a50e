"""Models and measures that the tests of sweeps share."""

import epimesa as em

GRID = {"beta": [0.5, 2.0], "people": [20, 40]}


class Flu(em.EpidemicModel):
    def __init__(self, beta=1.5, people=30, rng=None, **options):
        super().__init__(em.SIR(beta=beta, gamma=0.5), initial={"S": people, "I": 2}, rng=rng, **options)


def size(result):
    return {"size": result.final_size, "share": result.final_size / 7, "major": result.final_size > 9}


def small_sweep(model=Flu, parameters=GRID, **changes):
    arguments = {"runs": 12, "until": 8, "measure": size, "rng": 1, "workers": 1, "progress": False}
    return em.sweep(model, parameters, **arguments | changes)


def snapshot(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
        for path in [folder, *folder.rglob("*")]
    }
