"""The runs of the chain that the figures share, and what is kept of each."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.report.study import Size, Study
from epimesa.scenarios import PanicChain

DISEASES = ("SIS", "SIR")
RULES = {"diffusion": "increased diffusion", "flight": "directed flight"}
GROUPS = ("susceptibles", "everyone")
INFECTION_RATES = (3.0, 2.0, 1.5)
POPULATION, SMALL_POPULATION, PANIC = 500, 150, 20.0
BEHIND, AHEAD = 40, 15
RAMP_END = 20
_UNTIL = 400
_TOTAL_TIMES = range(0, 161, 2)


@dataclass(frozen=True)
class Plan:
    cities: int
    snapshot_city: int
    runs: int
    snapshot_runs: int
    weak_strengths: tuple[float, ...]
    weak_runs: int
    strong_strengths: tuple[float, ...]
    strong_runs: int
    flight_cities: int  # its fastest fronts would cross a short chain before the panic is at its height


PLANS = {
    Size.FULL: Plan(
        500, 100, 100, 100, tuple(range(1, 20)), 100, tuple(np.geomspace(25, 40_000, 76).round()), 100, 500
    ),
    Size.DEFAULT: Plan(
        250, 100, 6, 12, (5, 12), 2, (60, 200, 400, 800, 2000, 4000, 8000, 20_000, 40_000), 4, 500
    ),
    Size.TINY: Plan(100, 60, 2, 2, (10,), 1, (200, 20_000), 2, 150),
}


def scaled_down(size: Size) -> list[str]:
    plan, full = PLANS[size], PLANS[Size.FULL]
    if plan == full:
        return []
    start, end = int(0.4 * plan.cities), int(0.8 * plan.cities)
    return [
        f"The chain has {plan.cities} cities for the thesis's {full.cities}, so speeds are measured from city "
        f"{start} to {end}, and a wave has less far to go in which to die out. Directed flight in Figure 5.10 "
        f"has {plan.flight_cities}.",
        f"For its {full.runs} runs a point, there are {plan.snapshot_runs} in Figure 5.2, {plan.runs} without "
        f"panic and at strength {PANIC:g}, {plan.weak_runs} at weaker strengths, and {plan.strong_runs} in "
        "Figure 5.10.",
        f"Figures 5.6 and 5.7 have {len(plan.weak_strengths) + 2} strengths for {len(full.weak_strengths) + 2}, and "
        f"Figure 5.10 has {len(plan.strong_strengths)} for {len(full.strong_strengths)}. The thesis prints no "
        "grid; the full one is chosen to make its 32,000 runs.",
    ]


def by_infection_rate(study: Study) -> pd.DataFrame:
    """Without panic, on a chain just long enough that the runs end soon after the snapshot."""
    plan = PLANS[study.size]
    sets = _grid(
        disease=DISEASES, beta=INFECTION_RATES, strength=[0.0], cities=[(plan.snapshot_city + AHEAD) * 5 // 4]
    )
    return _sweep(study, "infection-rates", sets, plan.snapshot_runs, in_detail=True)


def main(study: Study) -> pd.DataFrame:
    """Each variant at strength 20, and each disease without panic."""
    plan = PLANS[study.size]
    calm = _grid(disease=DISEASES, rule=["flight"], who=GROUPS[:1], strength=[0.0], cities=[plan.cities])
    return _sweep(study, "main", calm + _variants([PANIC], plan), plan.runs, in_detail=True)


def weak(study: Study) -> pd.DataFrame:
    plan = PLANS[study.size]
    return _sweep(study, "weak", _variants(plan.weak_strengths, plan), plan.weak_runs)


def strong(study: Study, population: int) -> pd.DataFrame:
    """SIR in which the susceptible panic."""
    plan = PLANS[study.size]
    sets = [
        {"rule": rule, "strength": float(strength), "cities": cities, "population": population}
        for rule, cities in (("diffusion", plan.cities), ("flight", plan.flight_cities))
        for strength in (0, *plan.strong_strengths)
    ]
    return _sweep(study, f"strong-{population}", sets, plan.strong_runs)


def variant(table: pd.DataFrame, disease: str, rule: str, who: str | None) -> pd.DataFrame:
    """The rows of one variant; with `who=None`, those without panic."""
    rows = table[table["disease"] == disease]
    if who is None:
        return rows[rows["strength"] == 0]
    return rows[(rows["strength"] > 0) & (rows["rule"] == rule) & (rows["who"] == who)]


def series(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """A curve that `_details` spread over columns: a row for each run, and a column for each offset or time."""
    found = rows.filter(regex=f"^{name}@").astype(float)
    return found.rename(columns=lambda column: int(column.partition("@")[2]))


def _variants(strengths: Iterable[float], plan: Plan) -> list[dict[str, Any]]:
    values = [float(each) for each in strengths]
    return _grid(disease=DISEASES, rule=RULES, who=GROUPS, strength=values, cities=[plan.cities])


def _grid(**axes: Iterable[Any]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _sweep(
    study: Study, name: str, sets: Iterable[Mapping[str, Any]], runs: int, in_detail: bool = False
) -> pd.DataFrame:
    measure = (
        functools.partial(_details, PLANS[study.size].snapshot_city) if in_detail else PanicChain.measure
    )
    stopping = [{**each, "stop_early": True} for each in sets]
    return study.sweep(f"brune-{name}", PanicChain, stopping, runs, until=_UNTIL, measure=measure)


def _details(city: int, result: em.Result) -> dict[str, float]:
    """A sweep keeps numbers only, so the front's shape and the course of the totals get a column a point."""
    shape = _snapshot(result, city).reindex(range(-BEHIND, AHEAD + 1))
    total = result.counts["R" if "R" in result.counts else "I"]
    settled = total[total.index >= RAMP_END]
    curves = {"S": shape["S"], "I": shape["I"], "total": total.reindex(_TOTAL_TIMES)}
    return {
        **PanicChain.measure(result),
        "growth": np.polyfit(settled.index, settled, 1)[0] if len(settled) > 1 else math.nan,
        **{f"{name}@{at:g}": float(value) for name, curve in curves.items() for at, value in curve.items()},
    }


def _snapshot(result: em.Result, city: int) -> pd.DataFrame:
    """The first report with the front at the city or beyond, by offset from the front; empty if there is none."""
    counts = result.by_city
    infected = counts.index[counts["I"] > 0].to_frame(index=False)
    fronts = infected[infected["city"] >= city].groupby("time")["city"].max()
    if fronts.empty:
        return pd.DataFrame(columns=counts.columns, dtype=float)
    return counts.loc[fronts.index[0]].rename(lambda each: each - fronts.iloc[0])
