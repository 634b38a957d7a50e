"""H: SEIR in the UK's 16 age bands, against epydemix; and the cost of many sparsely coupled groups.

The contacts are those of Prem et al. (2021), from the folder that EPIMESA_TEST_DATA names. Both sides take daily
steps, and return the counts and the flows by band and day.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import epimesa as em
from benchmarks.harness import (
    ROOT,
    Figure,
    Peer,
    by_turns,
    check_same,
    check_same_mean,
    growth,
    speed_up,
    timed,
    unless_missing,
)

FOLDER = Path(os.environ.get("EPIMESA_TEST_DATA", ROOT.parent / "shared" / "data")) / "contacts/prem-2021-uk"
R0, SIGMA, GAMMA, CASES, DAYS, RUNS = 2.0, 1 / 3, 1 / 4, 100, 180, 1000
ATTACK_RATE = 0.7444
TURNS, PEER_RUNS = 5, 20


def _uk() -> tuple[pd.Series, dict[str, pd.DataFrame], float]:
    ages = em.read_ages(FOLDER / "age_distribution.csv", bands=range(0, 80, 5))
    contacts = {
        name: em.read_contacts(FOLDER / f"contacts_matrix_{name}.csv", ages=ages)
        for name in ("home", "school", "work", "community")
    }
    return ages, contacts, R0 * GAMMA / np.abs(np.linalg.eigvals(sum(contacts.values()))).max()


def _ours(ages: pd.Series, contacts: dict[str, pd.DataFrame], beta: float) -> np.ndarray:
    model = em.EpidemicModel(
        em.SEIR(beta=beta, sigma=SIGMA, gamma=GAMMA),
        {"I": dict.fromkeys(ages.index, CASES)},
        world=em.Groups(ages, contacts),
        scheduler=em.FixedStep(1),
    )
    runs = em.ensemble(model, RUNS, DAYS, rng=1, workers=1, progress=False)
    return runs.final_sizes.to_numpy() / ages.sum()


def against_epydemix() -> Iterator[Figure]:
    ages, contacts, beta = _uk()
    job = {"cases": CASES, "beta": beta, "sigma": SIGMA, "gamma": GAMMA, "days": DAYS}
    matrices = {name: each.to_numpy().tolist() for name, each in contacts.items()}
    with unless_missing(), Peer("epydemix", ages=ages.to_dict(), contacts=matrices, **job) as epydemix:
        # The peer makes one run after another, so its time is scaled up from a few.
        ours, peer = by_turns(
            lambda _: _ours(ages, contacts, beta), lambda seed: epydemix(PEER_RUNS, seed), TURNS
        )
        check_same("The attack rate", ours.result[0].mean(), ATTACK_RATE, 1e-4)
        check_same_mean("The attack rate", ours.result[0], np.concatenate(peer.result))
        what = "H. 1,000 runs of SEIR in 16 age bands, against epydemix"
        yield speed_up(what, ours.seconds, peer.seconds * RUNS / PEER_RUNS, 80)


def _coupled(groups: int, entries: int, scheduler: em.Scheduler, size: int) -> em.Result:
    """Each group meets itself and `entries` − 1 others. All start alike, so each has the same epidemic."""
    rows = np.repeat(np.arange(groups), entries)
    columns = (rows + np.tile(np.arange(entries) * (groups // entries), groups)) % groups
    contacts = sparse.coo_array((np.full(len(rows), 1 / entries), (rows, columns)))
    world = em.Groups(dict.fromkeys(range(groups), size), contacts)
    initial = {"I": dict.fromkeys(range(groups), size // 100)}
    return em.EpidemicModel(em.SIR(0.5, 0.25), initial, world=world, scheduler=scheduler, rng=1).run(100)


def sparse_groups() -> Iterator[Figure]:
    for name, scheduler, size in (("fixed steps", em.FixedStep(0.1), 10_000), ("exact", em.Gillespie(), 500)):
        few, many, fuller = (
            timed(lambda shape=shape, given=(scheduler, size): _coupled(*shape, *given), 3).seconds
            for shape in ((100, 5), (1000, 5), (1000, 50))
        )
        yield growth(f"H. From 100 groups to 1,000, with 5 entries each, {name}", few, many, 15)
        yield growth(f"H. 1,000 groups, from 5 entries each to 50, {name}", many, fuller, 10)


def run() -> Iterator[Figure]:
    if FOLDER.is_dir():
        yield from against_epydemix()
    else:
        print(f"H against epydemix is left out: {FOLDER} is missing; set EPIMESA_TEST_DATA.", file=sys.stderr)
    yield from sparse_groups()
