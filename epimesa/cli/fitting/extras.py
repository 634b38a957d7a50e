"""What real series need on the command line: priors, change points, a reporting delay and weekday effects."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epimesa.cli import options
from epimesa.disease.durations import Gamma
from epimesa.disease.piecewise import Piecewise
from epimesa.results.observables import Incidence, Observable
from epimesa.results.weekdays import DAYS
from epimesa.support.dates import as_date, start_of, time_at
from epimesa.support.errors import EpimesaError, one_of

Bounds = dict[str, tuple[float, float]]

LAWS = ("normal", "lognormal", "gamma", "beta", "uniform")
DELAY = "delay"


def _numbers(text: str) -> list[float]:
    """Those between the colons, or none if some part is no finite number."""
    values = [options.parse_value(part) for part in text.split(":")]
    return values if all(type(each) in (int, float) and math.isfinite(each) for each in values) else []


def parse_priors(pairs: Sequence[str]) -> dict[str, Any]:
    """SciPy's laws, from `NAME=LAW:MEAN:SD`."""
    from scipy import stats

    found = {}
    for name, text in options.parse_pairs(pairs, "--prior", "gamma=lognormal:0.25:0.05").items():
        law, _, rest = text.partition(":")
        law, values = one_of(law.lower().replace("-", ""), LAWS, "law of a prior"), _numbers(rest)
        if law == "uniform":
            if len(values) != 2 or values[0] >= values[1]:
                raise EpimesaError(
                    f"--prior {name}={text} has no two bounds; write it as in {name}=uniform:0:5."
                )
            found[name] = stats.uniform(values[0], values[1] - values[0])
            continue
        if len(values) != 2 or min(values) <= 0:
            raise EpimesaError(
                f"--prior {name}={text} needs a positive mean and standard deviation, as in {name}={law}:0.25:0.05."
            )
        mean, sd = values
        size, variance = mean * (1 - mean) / sd**2 - 1, math.log1p((sd / mean) ** 2)
        if law == "beta" and size <= 0:
            raise EpimesaError(f"--prior {name}={text} is no beta law; give a mean below 1 and a smaller sd.")
        found[name] = {
            "normal": stats.truncnorm(-mean / sd, math.inf, mean, sd),
            "lognormal": stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2)),
            "gamma": stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
            "beta": stats.beta(mean * size, (1 - mean) * size),
        }[law]
    return found


def with_priors(free: Bounds, priors: Mapping[str, Any]) -> Bounds:
    """The fit, which has no priors, keeps to where each has 99.8 % of its mass."""
    for name in set(free) & set(priors):
        raise EpimesaError(f"{name} has both --free and --prior; give one of them.")
    ends = {
        name: law.support() if law.dist.name == "uniform" else law.ppf([0.001, 0.999])
        for name, law in priors.items()
    }
    return free | {name: (float(f"{low:.6g}"), float(f"{high:.6g}")) for name, (low, high) in ends.items()}


def changing_rate(
    texts: Sequence[str], data: pd.DataFrame, shift: float
) -> tuple[Piecewise, dict[str, float], Bounds]:
    """β with a step for each `--change`, the first values of the times that are estimated, and their bounds.

    The data's times were moved on by `shift` from those of the file.
    """
    steps: dict[Any, str] = {0: "beta"}
    params, free, end = {}, {}, float(data.index[-1])
    for k, text in enumerate(texts, 1):
        ends = [0.0, end] if text == "auto" else [_time(part, text, data, shift) for part in text.split("..")]
        if len(ends) > 2 or ends != sorted(set(ends)) or not (ends[0] >= 0 and 0 < ends[-1] <= end):
            raise EpimesaError(f"--change {text} is no time or range within the data; give one, or auto.")
        name = f"change_{k}"
        steps[name] = f"beta_{k}"
        params[name] = end * k / (len(texts) + 1) if text == "auto" else float(np.mean(ends))
        if len(ends) == 2:
            free[name] = (ends[0], ends[1])
    given = [params[f"change_{k}"] for k, text in enumerate(texts, 1) if text != "auto"]
    if given != sorted(set(given)):
        raise EpimesaError("The times of --change are out of order; give them from first to last.")
    return Piecewise(steps), params, free


def _time(part: str, text: str, data: pd.DataFrame, shift: float) -> float:
    if len(values := _numbers(part)) == 1:
        return values[0] + shift
    if (start := start_of(data)) is None:
        raise EpimesaError(f"--change {text} is no number, and the file has no dates; give a time, or auto.")
    return time_at(as_date(part, "--change"), start)


def as_reported(
    observe: Mapping[str, Observable],
    data: pd.DataFrame,
    delay: str | None,
    weekdays: bool,
    free: Mapping[str, Any],
) -> tuple[dict[str, Observable], Bounds]:
    """The observables with `--delay` and `--weekdays`, and the bounds of the weekdays' weights."""
    if delay is None and not weekdays:
        return dict(observe), {}
    found, weights = {}, dict[str, Any]()
    for column, each in observe.items():
        given: dict[str, Any] = {"delay": each.delay if delay is None else _delay(delay, DELAY in free)}
        if weekdays and isinstance(each, Incidence):
            given["weekdays"], names = _weekdays(
                data[column].dropna(), start_of(data), f"_{column}" * (len(observe) > 1)
            )
            weights |= dict.fromkeys(names, (0.0, 2.0))
        elif each.weekdays:
            given["weekdays"] = each.weekdays.written
        place = {"group": each.group} if each.city is None else {"city": each.city}
        found[column] = type(each)(each.states, reporting=each.reporting, **given, **place)
    if weekdays and not weights:
        raise EpimesaError(
            "--weekdays is for counts of new cases; leave it out, or give --observe incidence."
        )
    return found, weights


def _delay(text: str, is_free: bool) -> Gamma:
    values = _numbers(text)
    if len(values) not in (1, 2) or min(values) <= 0:
        raise EpimesaError(
            f"--delay {text} is no positive mean and standard deviation; write it as in --delay 7:3."
        )
    mean, sd = values[0], values[1] if len(values) == 2 else values[0] / 2
    return Gamma(DELAY if is_free else mean, (mean / sd) ** 2)


def _weekdays(counts: pd.Series, start: pd.Timestamp | None, suffix: str) -> tuple[Any, list[str]]:
    """The busiest day has the weight 1, and the others have names."""
    if len(counts) < 14 or np.diff(counts.index).min() != 1:
        raise EpimesaError("--weekdays needs at least two weeks of daily counts; leave it out.")
    days = (np.rint(counts.index).astype(int) + (start.weekday() if start else 0)) % 7
    busiest = counts.groupby(days).mean().idxmax()
    names = [f"{DAYS[k].lower() if start else f'day_{k}'}{suffix}" for k in range(7)]
    weights = [1.0 if k == busiest else name for k, name in enumerate(names)]
    return dict(zip(DAYS, weights, strict=True)) if start else weights, [
        name for name in names if name in weights
    ]
