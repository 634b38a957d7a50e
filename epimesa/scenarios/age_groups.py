"""Closing schools against vaccinating the old first. All its numbers are invented."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.data.contacts import Band, parse_bands
from epimesa.data.tables import Source
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import last, peak, peak_time
from epimesa.support.errors import fraction, non_negative, one_of, positive, whole
from epimesa.support.seeds import RngLike

ORDERS = ("nobody", "old first", "young first")

_PEOPLE = pd.Series({"0-19": 4800, "20-44": 6400, "45-64": 5000, "65+": 3800})
# Contacts a day of the person in each row, before they are made reciprocal.
_CONTACTS = {
    "home": [[1.6, 1.3, 0.5, 0.1], [1.0, 1.1, 0.4, 0.1], [0.5, 0.5, 1.0, 0.2], [0.1, 0.2, 0.3, 0.8]],
    "school": [[6.0, 0.4, 0.2, 0.0], [0.3, 0.1, 0.0, 0.0], [0.2, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0]],
    "work": [[0.1, 0.3, 0.1, 0.0], [0.2, 3.0, 1.5, 0.1], [0.1, 1.9, 1.6, 0.1], [0.0, 0.2, 0.1, 0.0]],
    "other": [[2.0, 1.0, 0.5, 0.3], [0.8, 2.0, 1.0, 0.5], [0.5, 1.3, 1.4, 0.7], [0.4, 0.8, 0.9, 1.4]],
}
_MOST_FOR_EXACT_TIMES = 1_000_000


class AgeGroups(Scenario):
    """SEIR with deaths in age bands, which meet at home, at school, at work and elsewhere. The numbers are invented.

    From the day `start`, schools may close for `closed_days`, and the share `doses` of all people may be vaccinated
    each day, band by band. `r0` is the reproduction number while the parameters `home`, `school`, `work` and
    `other`, which weigh the settings, are 1. Schools reopen at the weight that they had before. The risk of death is
    1 in 2,000 at birth and doubles every 11 years.

    `ages` is a file of people by age, and `home_contacts` and the like are files of contact matrices. If you give
    any matrix, only yours are used. `bands`, such as [0, 20, 65], merges their bands, and `size` scales the
    population. Above a million people the default scheduler takes steps of 0.1.
    """

    title = "Schools or vaccines, by age"
    look_for = (
        "The young spread the infection, and the old die of it. "
        "Close the schools, or choose who is vaccinated first; all the numbers are invented."
    )
    state_names = MappingProxyType({"D": "dead", "V": "vaccinated"})
    controls = MappingProxyType(
        {
            "r0": Control("R₀ with everything open", 0, 5, 0.05),
            "closed_days": Control("Days for which schools close", 0, 200, 5),
            "vaccinate": Control("Vaccinate", choices=ORDERS),
            "doses": Control("Share of all people vaccinated a day", 0, 0.02, 0.001),
            "start": Control("Day on which measures begin", 0, 100, 1),
        }
    )
    time_unit = "days"
    until = 200.0
    experiments = (
        Experiment(
            "Close the schools",
            "Sixty days without school make the peak later and lower, but spare less than a third of the deaths.",
            {"closed_days": 60},
            baseline={},
            check=lambda run, usual: (
                peak_time(run) > peak_time(usual)
                and peak(run) < peak(usual)
                and last(run, "D") > 2 / 3 * last(usual, "D")
            ),
        ),
        Experiment(
            "Vaccinate the old first",
            "The outbreak is hardly slowed, yet far fewer die than if the schools close.",
            {"vaccinate": "old first"},
            baseline={"closed_days": 60},
            check=lambda run, closed: peak(run) > peak(closed) and last(run, "D") < 0.75 * last(closed, "D"),
        ),
        Experiment(
            "Vaccinate the young first",
            "The young have the most contacts, so the same doses prevent more infections than they do in the old.",
            {"vaccinate": "young first"},
            baseline={"vaccinate": "old first"},
            check=lambda run, old: run.final_size < 0.9 * old.final_size,
        ),
    )

    def __init__(
        self,
        *,
        r0: float = 2.0,
        sigma: float = 1 / 3,
        gamma: float = 1 / 4,
        infected: int = 20,
        closed_days: float = 0.0,
        vaccinate: str = "nobody",
        doses: float = 0.005,
        start: float = 15.0,
        size: int | None = None,
        ages: Source | None = None,
        home_contacts: Source | None = None,
        school_contacts: Source | None = None,
        work_contacts: Source | None = None,
        other_contacts: Source | None = None,
        bands: Sequence[Any] | None = None,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
    ) -> None:
        files = dict(
            zip(_CONTACTS, (home_contacts, school_contacts, work_contacts, other_contacts), strict=True)
        )
        world = _world(ages, {name: each for name, each in files.items() if each is not None}, bands, size)
        people, start = int(world.table["size"].sum()), non_negative(start, "start")
        measures = _closure(world, start, non_negative(closed_days, "closed_days"))
        if one_of(vaccinate, ORDERS, "order of vaccination") != "nobody":
            order = list(world.table.index)[:: -1 if vaccinate == "old first" else 1]
            daily = round(fraction(doses, "doses") * people)
            measures.append(em.Every(1, em.Vaccinate(number=daily, group=order), start=start))
        contacts = positive(np.abs(np.linalg.eigvals(world.matrix())).max(), "The number of contacts")
        super().__init__(
            em.Disease(
                em.Infection("S", "E", by="I", rate=_rate_per_contact),
                em.Transition("E", "I", rate="sigma"),
                em.Transition("I", {"R": lambda risk: 1 - risk, "D": lambda risk: risk}, rate="gamma"),
                states=["S", "E", "I", "R", "D", "V"],
                params={"r0": r0, "sigma": sigma, "gamma": gamma, "contacts": contacts},
            ),
            initial={"I": infected},
            world=world,
            interventions=measures,
            scheduler=scheduler or (em.FixedStep(0.1) if people > _MOST_FOR_EXACT_TIMES else None),
            rng=rng,
        )


def _rate_per_contact(r0: float, gamma: float, contacts: float) -> float:
    """`contacts` is the spectral radius of the matrix."""
    return r0 * gamma / contacts


def _closure(world: em.Groups, start: float, days: float) -> list[Any]:
    if not days:
        return []
    if "school" not in world.params:
        raise em.EpimesaError(
            f"closed_days is {days:g}, but there are no contacts at school; give school_contacts."
        )
    return [em.At(start, _CloseSchools(school=0)), em.At(start + days, _ReopenSchools(school=1))]


class _CloseSchools(em.SetParameters):
    """The weight is read only now, since it can be set at any time before. Each run keeps its own."""

    def __call__(self, model: Any) -> None:
        model._school_when_open = model.params["school"]
        super().__call__(model)


class _ReopenSchools(em.SetParameters):
    """A weight that was set while they were closed stays."""

    def __call__(self, model: Any) -> None:
        model.params.update({"school": model.params["school"] or model._school_when_open})

    def __repr__(self) -> str:
        return "SetParameters(school=as before it closed)"


def _risk_of_death(band: Band) -> float:
    """At the middle of the band. An open band counts as twenty years wide."""
    age = band.low + 10 if band.high == math.inf else (band.low + band.high) / 2
    return min(2 ** (age / 11) / 2000, 1)


def _world(ages: Source | None, files: Mapping[str, Source], bands: Any, size: int | None) -> em.Groups:
    if files and ages is None:
        raise em.EpimesaError(
            f"{next(iter(files))}_contacts needs the people by age too; give their file as ages."
        )
    people = _PEOPLE if ages is None else em.read_ages(ages)
    invented = {} if files else {"labels": _PEOPLE.index, "reciprocal": True}
    matrices = {
        name: em.read_contacts(each, ages=people, bands=bands, **invented)  # type: ignore[arg-type]
        for name, each in (files or _CONTACTS).items()
    }
    sizes = pd.Series(next(iter(matrices.values())).attrs["sizes"])
    total = sizes.sum() if size is None else whole(size, "size", 1)
    sizes[:] = np.diff(np.rint(sizes.cumsum() / sizes.sum() * total), prepend=0)
    risks = list(map(_risk_of_death, parse_bands(sizes.index, "The groups")))
    return em.Groups(pd.DataFrame({"size": sizes, "risk": risks}), matrices)
