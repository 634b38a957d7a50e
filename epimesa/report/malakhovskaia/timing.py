"""How long a run takes as the school grows (Tables 4 to 6)."""

import itertools
import time
from typing import Any

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.report import estimates
from epimesa.report.claims import words
from epimesa.report.malakhovskaia.agents import BETA, BOYS, DAYS, DT, GAMMA
from epimesa.report.section import Section
from epimesa.report.study import Study

_SIZES = (763, 7630, 76_300, 763_000)
_LONGER_DT, _REPEATS = 0.0468, 20
# The thesis's seconds for each size: the simulation's, and the ODE solver's beside it.
_TABLES = {
    "Table 4": (None, (0.021586, 0.186073, 1.140396, 11.715125), (0.163342, 0.157564, 0.157092, 1.046510)),
    "Table 5": (DT, (0.081132, 0.102972, 0.397446, 3.771290), (0.390010, 0.405175, 0.466955, 0.663510)),
    "Table 6": (
        _LONGER_DT,
        (0.057326, 0.091201, 0.425790, 3.908590),
        (0.404637, 0.409515, 0.476306, 0.661298),
    ),
}
_DRAWS_COUNTS = (
    "The thesis draws a random number for every agent in every step. We draw how many move, which has the same "
    "law, and costs about as much for any number of agents."
)


def tables(study: Study, section: Section) -> None:
    section.notes.append(
        "The thesis's times are Matlab's, on another machine in 2017, and are not comparable with ours. Only ratios "
        "within each are judged. It does not say how β changes with N: we scale it as 763/N, and start one boy in "
        "763 infected. Ours are the processor time of an outbreak of 14 days, as mean ± sd, without compiling or "
        "building the model. They vary from one report to the next."
    )
    ode = {size: _solving(study, size) for size in _SIZES}
    times = {}
    for label, (dt, simulated, solved) in _TABLES.items():
        method = "Gillespie" if dt is None else "fixed steps"
        times[dt] = {size: _running(study, size, dt, with_rows=False) for size in _SIZES}
        columns = {
            "N": [f"{size:,}" for size in _SIZES],
            f"thesis: {method}": [f"{1000 * each:,.0f}" for each in simulated],
            "thesis: ODE": [f"{1000 * each:,.0f}" for each in solved],
            f"ours: {method}": [_milliseconds(each) for each in times[dt].values()],
            "ours, with a row for each agent": [
                _milliseconds(_running(study, size, dt, with_rows=True)) for size in _SIZES
            ],
            "ours: ODE": [_milliseconds(each) for each in ode.values()],
        }
        caption = "Gillespie's method" if dt is None else f"Steps of Δt = {dt}"
        section.table(label, f"{caption}, in milliseconds.", pd.DataFrame(columns))

    small, large = _SIZES[0], _SIZES[-1]
    growth = "time at N = 763,000 over that at 763"
    for source, quantity, said, above, below, *why in (
        (
            "Table 4",
            f"Gillespie's {growth}",
            words("grows, 543 times", above=10),
            times[None][large],
            times[None][small],
        ),
        (
            "Table 5",
            f"The fixed steps' {growth}",
            words("grows, 46 times", above=10),
            times[DT][large],
            times[DT][small],
            _DRAWS_COUNTS,
        ),
        (
            "Table 4",
            f"The ODE's {growth}",
            words("hardly changes: 1.6 to 6.4 times", below=10),
            ode[large],
            ode[small],
        ),
        (
            "Tables 4 and 5",
            "Gillespie's time over the fixed steps' at N = 763,000",
            words("slower, 3.1 times", above=1),
            times[None][large],
            times[DT][large],
        ),
    ):
        section.check(source, quantity, said, estimates.ratio(above, below), ".1f", *why)


def _school(size: int, dt: float | None, **options: Any) -> em.EpidemicModel:
    return em.EpidemicModel(
        em.SIR(BETA * BOYS / size, GAMMA),
        {"S": size - size // BOYS, "I": size // BOYS},
        world=em.WellMixed("density"),
        scheduler=em.Gillespie() if dt is None else em.FixedStep(dt, "linear"),
        **options,
    )


def _running(study: Study, size: int, dt: float | None, with_rows: bool) -> np.ndarray:
    """Runs that die out early take no time, so only outbreaks count; and the first may have had to compile."""
    seconds: list[float] = []
    seeds = itertools.count(study.seed_for("timing"))
    while len(seconds) <= study.many(_REPEATS) // (4 if with_rows else 1):
        model = _school(size, dt, track_agents=with_rows, rng=next(seeds))
        began = time.process_time()
        result = model.run(DAYS)
        spent = time.process_time() - began
        if result.final_size > size / 2:
            seconds.append(spent)
    return np.array(seconds[1:])


def _solving(study: Study, size: int) -> np.ndarray:
    model, clock = _school(size, None), []
    for _ in range(study.many(_REPEATS) + 1):
        em.mean_field(model, DAYS)
        clock.append(time.process_time())
    return np.diff(clock)


def _milliseconds(seconds: np.ndarray) -> str:
    digits = 2 if seconds.mean() < 0.01 else 1
    return f"{1000 * seconds.mean():,.{digits}f} ± {1000 * seconds.std(ddof=1):,.{digits}f}"
