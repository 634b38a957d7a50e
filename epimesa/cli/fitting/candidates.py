"""The models that `epimesa fit` tries, each with its data and its unknowns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.intervals import interval_starts
from epimesa.calibration.inference.study import declared
from epimesa.cli import options
from epimesa.cli.fitting import reading
from epimesa.data.cases import shifted
from epimesa.disease.presets import SEIR, SEIRS, SI, SIR, SIRS, SIS
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.observables import Observable, Prevalence
from epimesa.scenarios import SCENARIOS
from epimesa.scenarios.loading import load_scenario
from epimesa.support.errors import EpimesaError, unknown, whole

# Each with the rates at which the search begins.
PRESETS: dict[str, tuple[Any, dict[str, float]]] = {
    "si": (SI, {"beta": 0.5}),
    "sis": (SIS, {"beta": 0.5, "gamma": 0.25}),
    "sir": (SIR, {"beta": 0.5, "gamma": 0.25}),
    "sirs": (SIRS, {"beta": 0.5, "gamma": 0.25, "omega": 0.01}),
    "seir": (SEIR, {"beta": 0.5, "sigma": 0.5, "gamma": 0.25}),
    "seirs": (SEIRS, {"beta": 0.5, "sigma": 0.5, "gamma": 0.25, "omega": 0.01}),
}
REPORTING = "reporting"

_HIGHEST_RATE = 10.0  # for each unit of time, or for each row if the rows are closer


@dataclass(frozen=True)
class Request:
    """What the user asked for, whatever the model."""

    data: pd.DataFrame | None
    is_differenced: bool
    observed: Sequence[str]
    settings: Mapping[str, str]
    free: Mapping[str, tuple[float, float]]
    population: int | None
    infected: int | None
    reporting: float
    interval: Any

    def observables(self, data: pd.DataFrame) -> tuple[dict[str, Observable], list[str]]:
        reporting = REPORTING if REPORTING in self.free else self.reporting
        return reading.observables(data, self.observed, reporting, self.is_differenced)


@dataclass(frozen=True)
class Candidate:
    name: str
    model: EpidemicModel
    data: pd.DataFrame
    observe: Mapping[str, Observable]
    free: Mapping[str, tuple[float, float]]
    notes: list[str] = field(default_factory=list)
    balance: str | None = None


def parse_bounds(pairs: Sequence[str]) -> dict[str, tuple[float, float]]:
    found = {}
    for name, text in options.parse_pairs(pairs, "--free", "beta=0:5").items():
        bounds = [options.parse_value(part) for part in text.replace(",", ":").split(":")]
        if len(bounds) != 2 or not all(isinstance(each, int | float) for each in bounds):
            raise EpimesaError(f"--free {name}={text} has no two bounds; write it as in --free {name}=0:5.")
        found[name] = (bounds[0], bounds[1])
    return found


def candidates(names: Sequence[str], request: Request) -> Iterator[Candidate]:
    for name in dict.fromkeys(names):
        if name.lower() in PRESETS:
            yield _preset(name.lower(), request)
        elif name in SCENARIOS or ".py" in name:
            yield from _scenario(name, request)
        else:
            known = [*PRESETS, *(key for key, each in SCENARIOS.items() if each.free)]
            raise EpimesaError(f"{unknown('model', name, known)} For one of your own, give file.py:Class.")


def _preset(name: str, request: Request) -> Candidate:
    if request.data is None or request.population is None:
        raise EpimesaError(
            f"Give a file and the population, as in: epimesa fit cases.csv --model {name} --population 763"
        )
    size, (disease, rates) = whole(request.population, "--population", 2), PRESETS[name]
    for setting in request.settings:
        if setting not in rates:
            raise unknown("parameter", setting, rates, f"of {name}")
    fixed = {key: options.parse_value(text) for key, text in request.settings.items()}
    observe, notes = request.observables(request.data)
    data = _from_time_zero(request.data, observe, request.interval, notes)
    highest = _HIGHEST_RATE / np.diff(data.index).min(initial=1)
    free = {key: (0.0, highest) for key in rates if key not in fixed}
    infected = _first_prevalence(data, observe) if request.infected is None else request.infected
    if infected is None:
        free["I"] = (0.0, float(size))
        notes.append("The number infected at time 0 is estimated as I; --infected fixes it.")
    elif not 0 < infected <= size:
        raise EpimesaError(f"{infected:,} are infected at time 0; give from 1 to the --population, {size:,}.")
    elif request.infected is None and "I" not in request.free:
        notes.append(f"The model starts with {infected:,} infected, as the data do; --infected changes that.")
    _check_size(data, observe, size)
    model = EpidemicModel(disease(**rates | fixed), {"S": size - (infected or 1), "I": infected or 1}, rng=0)
    return Candidate(
        name, model, data, observe, free | dict(request.free), notes, None if "S" in request.free else "S"
    )


def _first_prevalence(data: pd.DataFrame, observe: Mapping[str, Observable]) -> int | None:
    for column, each in observe.items():
        is_plain = isinstance(each, Prevalence) and each.states == ("I",) and each.reporting == 1
        if is_plain and data.index[0] == 0 and data[column].iloc[0] >= 1:
            return round(data[column].iloc[0])
    return None


def _check_size(data: pd.DataFrame, observe: Mapping[str, Observable], size: int) -> None:
    for column in observe:
        if data[column].max() > size:
            raise EpimesaError(
                f"{column!r} reaches {data[column].max():,g}, above the --population of {size:,}; raise it."
            )


def _from_time_zero(
    data: pd.DataFrame, observe: Mapping[str, Observable], interval: Any, notes: list[str]
) -> pd.DataFrame:
    """The data, moved later if their first count of cases would begin before time 0."""
    times = data.index.to_numpy(float)
    if all(isinstance(each, Prevalence) for each in observe.values()) or len(times) < 2:
        return data
    first = interval_starts(times, interval)[0][0]
    shift = -first if first < 0 else times[1] * (times[0] == 0)
    if shift:
        notes.append(
            f"All times are moved on by {shift:g}, so that the first count's interval begins at time 0."
        )
    return shifted(data, shift)


def _scenario(name: str, request: Request) -> Iterator[Candidate]:
    if request.population is not None or request.infected is not None:
        raise EpimesaError(
            f"--population and --infected are for {', '.join(PRESETS)}. For {name}, use --set."
        )
    model_class = load_scenario(name)
    keyword = getattr(model_class, "ranked_by", "")
    if not keyword or keyword in request.settings:
        yield _configured(name, options.build_model(name, request.settings, seed=0), request)
        return
    for choice in model_class.controls[keyword].choices:  # type: ignore[attr-defined]
        model = options.build_model(name, {**request.settings, keyword: str(choice)}, seed=0)
        yield _configured(f"{keyword}={choice}", model, request)


def _configured(name: str, model: EpidemicModel, request: Request) -> Candidate:
    free = {
        key: each
        for key, each in (declared(model, "free", Mapping) or {}).items()
        if key not in request.settings
    }
    free |= request.free
    if not free:
        raise EpimesaError(f"{name} does not say what to estimate; name it, as in --free beta=0:5.")
    data = declared(model, "data", pd.DataFrame) if request.data is None else request.data
    if data is None:
        raise EpimesaError(f"{name} has no data of its own; give a file of cases.")
    observe = dict(declared(model, "observe", Mapping) or {})
    notes: list[str] = []
    if request.observed or not observe:
        observe, notes = request.observables(data)
    elif request.reporting != 1:
        raise EpimesaError("--reporting needs --observe too, to say which columns it belongs to.")
    elif len(observe) == 1 and not set(observe) <= set(data.columns):
        observe = {reading.only_column(data): each for each in observe.values()}
    if request.data is not None:
        data = _from_time_zero(data, observe, request.interval, notes)
    return Candidate(name, model, data, observe, free, notes)
