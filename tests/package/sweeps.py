"""Sweeps with each kind of model. `store(folder)`, run on a release, leaves them half finished."""

import sys

import epimesa as em
from epimesa.scenarios import BoardingSchool

PYTHON = "{}.{}".format(*sys.version_info)
INITIAL = {"S": 60, "I": 4}
SIZE, STORED = 40, 30
FLU = em.SIR(beta=2, gamma=0.5)


class Pupil(em.Person):
    risk = em.Feature(float, 1.0)


class Flu(em.EpidemicModel):
    def __init__(self, beta=2, rng=None):
        super().__init__(em.SIR(beta, 0.5), INITIAL, rng=rng)


def build(scheduler=None, rng=None):
    return em.EpidemicModel(FLU, INITIAL, agent_type=Pupil, scheduler=scheduler, rng=rng)


def size(result):
    return {"size": result.final_size}


CALLS = {
    "class": {"model": Flu},
    "scenario": {"model": BoardingSchool},
    "instance": {"model": em.EpidemicModel(FLU, INITIAL)},
    "function": {"model": build},
    "objects": {"model": build, "parameters": {"scheduler": [em.FixedStep(0.5), em.DirectMethod()]}},
}


def sweep(name, folder, **changes):
    usual = {"parameters": {"beta": [1.5, 2.0]}, "runs": SIZE // 2, "until": 8, "measure": size, "rng": 1}
    return em.sweep(**usual | CALLS[name] | changes, out=folder, workers=1)


def store(folder):
    for name in CALLS:
        out = folder / PYTHON / name
        sweep(name, out)
        parts = sorted((out / "runs").glob("*.csv"))
        lines = [line for k, part in enumerate(parts) for line in part.read_bytes().splitlines(True)[k > 0 :]]
        for path in [*parts, out / "table.csv", out / ".lock"]:
            path.unlink(missing_ok=True)
        parts[0].write_bytes(b"".join(lines[: STORED + 1]))
