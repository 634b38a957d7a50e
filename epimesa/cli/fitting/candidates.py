"""The models that `epimesa fit` tries, each with its data and its unknowns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epimesa.calibration.inference.intervals import interval_starts
from epimesa.calibration.inference.study import declared
from epimesa.cli import options
from epimesa.cli.fitting import extras, reading
from epimesa.data.cases import shifted
from epimesa.disease.presets import SEIR, SEIRS, SI, SIR, SIRS, SIS
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.observables import Cumulative, Incidence, Observable, Prevalence
from epimesa.scenarios import SCENARIOS
from epimesa.scenarios.loading import load_scenario
from epimesa.support.dates import shown, start_of
from epimesa.support.errors import EpimesaError, finite, unknown, whole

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
_FEW_EARLIER_CASES = 0.01  # of the population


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
    has_start: bool = False  # whether the user chose time 0
    priors: Mapping[str, Any] = field(default_factory=dict)
    changes: Sequence[str] = ()
    delay: str | None = None
    weekdays: bool = False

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
    priors: Mapping[str, Any] = field(default_factory=dict)  # of those unknowns whose prior is not flat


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
    observe, notes = request.observables(request.data)
    data = _from_time_zero(request.data, observe, request, notes)
    observe, weights = extras.as_reported(observe, data, request.delay, request.weekdays, request.free)
    highest = _HIGHEST_RATE / np.diff(data.index).min(initial=1)
    arguments: dict[str, Any] = dict(rates)
    params = rates | {f"beta_{k + 1}": rates["beta"] for k in range(len(request.changes))}
    free = dict.fromkeys(params, (0.0, highest)) | weights
    if request.changes:
        shift = float(data.index[-1] - request.data.index[-1])
        arguments["beta"], times, ranges = extras.changing_rate(request.changes, data, shift)
        params, free = params | times, free | ranges
    for key, text in request.settings.items():
        if key not in params:
            raise unknown("parameter", key, params, f"of {name}")
        params[key] = finite(options.parse_value(text), f"--set {key}")
        free.pop(key, None)
    infected = _first_prevalence(data, observe) if request.infected is None else request.infected
    if infected is None:
        free["I"] = (0.0, float(size))
        notes.append("The number infected at time 0 is estimated as I; --infected fixes it.")
    elif not 0 < infected <= size:
        raise EpimesaError(f"{infected:,} are infected at time 0; give from 1 to the --population, {size:,}.")
    elif request.infected is None and "I" not in request.free:
        notes.append(f"The model starts with {infected:,} infected, as the data do; --infected changes that.")
    _check_size(data, observe, size)
    initial, balance = {"S": size - (infected or 1), "I": infected or 1}, "S"
    earlier = _earlier_cases(request.data, observe) if request.has_start and name in ("sir", "seir") else 0
    if max(_FEW_EARLIER_CASES * size, initial["I"]) < earlier < size and not {"S", "R"} & set(request.free):
        initial, balance = {"S": size - earlier, "I": initial["I"], "R": earlier - initial["I"]}, "R"
        free |= {"I": (0.0, float(earlier))} if "I" in free else {}
        notes.append(
            f"The {earlier:,} cases up to time 0 start as infected or immune, and R0 is that among the rest."
        )
    model = EpidemicModel(disease(**arguments, params=params), initial, track_agents=False, rng=0)
    unknowns = free | dict(request.free)
    return Candidate(
        name, model, data, observe, unknowns, notes, None if "S" in unknowns else balance, request.priors
    )


def _earlier_cases(data: pd.DataFrame, observe: Mapping[str, Observable]) -> int:
    for column, each in observe.items():
        if isinstance(each, Incidence) and each.states == ("I",) and not isinstance(each.reporting, str):
            return round(data.loc[data.index <= 0, column].sum() / (each.reporting or 1))
    return 0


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
    data: pd.DataFrame, observe: Mapping[str, Observable], request: Request, notes: list[str]
) -> pd.DataFrame:
    """The data from the user's time 0 on; or else moved later, if their first count would begin before time 0."""
    times = data.index.to_numpy(float)
    is_prevalence = all(isinstance(each, Prevalence) for each in observe.values())
    if request.has_start:
        is_kept = times >= 0 if is_prevalence else times > 0
        if not is_kept.any():
            raise EpimesaError("--start lies at or after the end of the data; give an earlier one.")
        for column, each in observe.items():
            if isinstance(each, Cumulative) and data.loc[~is_kept, column].any():
                raise EpimesaError(
                    f"{column!r} is a running total with cases from before time 0. Give --cumulative to fit its "
                    "new counts."
                )
        if not is_kept.all():
            notes.append(f"Rows left out, as they lie before the model's start: {(~is_kept).sum():,}.")
        return data[is_kept]
    if is_prevalence or len(times) < 2:
        return data
    first = interval_starts(times, request.interval)[0][0]
    shift = -first if first < 0 else times[1] * (times[0] == 0)
    moved = shifted(data, shift)
    if shift:
        notes.append(
            f"All times are moved on by {shift:g}, so that the first count's interval begins at time 0."
        )
        if (start := start_of(moved)) is not None:
            notes[-1] += f" That is {shown(start)}."
    return moved


def _scenario(name: str, request: Request) -> Iterator[Candidate]:
    if request.population is not None or request.infected is not None:
        raise EpimesaError(
            f"--population and --infected are for {', '.join(PRESETS)}. For {name}, use --set."
        )
    if request.changes:
        raise EpimesaError(f"--change is for {', '.join(PRESETS)}. In {name}, write the rate as a Piecewise.")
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
        data = _from_time_zero(data, observe, request, notes)
    observe, weights = extras.as_reported(observe, data, request.delay, request.weekdays, request.free)
    return Candidate(name, model, data, observe, weights | free, notes, priors=request.priors)
