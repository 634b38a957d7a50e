"""What `epimesa run` prints."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from epimesa.cli.fitting.analysis import estimates_of
from epimesa.cli.running.study import Study
from epimesa.equations.reproduction.next_generation import r0
from epimesa.experiments.runs import Ensemble
from epimesa.results.charts import by_time
from epimesa.results.observables import Prevalence
from epimesa.results.recorded import single_names
from epimesa.support.errors import EpimesaError

FORMAT_VERSION = 1

_MOST_GROUPS_PRINTED = 30


def summary_of(study: Study) -> dict[str, Any]:
    model, ode = study.model, study.ode
    return {
        "version": FORMAT_VERSION,
        "title": study.title,
        "scheduler": repr(model.scheduler),
        "runs": len(study.runs),
        "until": study.until,
        "time_unit": study.time_unit,
        "seed": study.seed,
        "params": dict(model.params),
        "initial": dict(model.counts),
        "r0": _r0(study),
        "agents": _of_runs(study, study.runs),
        "took_off": study.take_off
        and {
            "runs": len(study.shown),
            "share_died_out": study.take_off.share_died_out,
            "most_infections_died_out": study.take_off.largest_died_out,
            **_of_runs(study, study.shown),
        },
        "ode": ode
        and {
            "method": ode.method,
            **{name: values.iloc[0] for name, values in _outcomes(study, ode).items()},
            "final_counts": ode.counts.iloc[-1].to_dict(),
            **({"attack_rates": ode.attack_rates.to_dict()} if study.has_groups else {}),
        },
        "why_no_ode": study.why_no_ode,
        "eradicated": _eradicated(study),
        "measures": _measures(study),
        "data": {name: _misfit(study, name) for name in study.observed},
        "fit": study.fit and estimates_of(study.fit),
        "why_no_fit": study.why_no_fit,
    }


def _of_runs(study: Study, runs: Ensemble) -> dict[str, Any]:
    ends = runs.counts.groupby(level="run").tail(1)
    return {
        **{name: _spread(values) for name, values in _outcomes(study, runs).items()},
        "final_counts": {state: _spread(values) for state, values in ends.items()},
        "final_recorded": {
            name: _spread(runs.recorded[name].groupby(level="run").tail(1))
            for name in single_names(runs._recorded)
        },
        **(
            {"attack_rates": {group: _spread(rates) for group, rates in runs.attack_rates.items()}}
            if study.has_groups
            else {}
        ),
    }


def _r0(study: Study) -> float | None:
    try:
        return r0(study.model) if study.infected_states else None
    except EpimesaError:
        return None


def _outcomes(study: Study, result: Any) -> dict[str, pd.Series]:
    """For each run, or for the ODE."""
    if not study.infected_states:
        return {}
    infected = by_time(Prevalence(study.infected_states).of(result))
    sizes = result.final_sizes if isinstance(result, Ensemble) else pd.Series([result.final_size])
    return {"final_size": sizes, "peak_infected": infected.max(), "peak_time": infected.idxmax()}


def _spread(values: pd.Series) -> dict[str, float]:
    low, median, high = values.quantile([0.05, 0.5, 0.95])
    return {"mean": values.mean(), "q05": low, "median": median, "q95": high}


def _eradicated(study: Study) -> dict[str, float] | None:
    try:
        return dict(study.runs.eradication().by(study.until))
    except EpimesaError:  # nothing to eradicate, or runs that the model stopped early
        return None


def _measures(study: Study) -> dict[str, float]:
    """The means of what the model's class measures in each run, as it would for a sweep."""
    if not isinstance(inspect.getattr_static(study.model, "measure", None), staticmethod):
        return {}
    measure = study.model.measure
    return dict(pd.DataFrame([measure(result) for result in study.runs], dtype=float).mean())


def _misfit(study: Study, column: str) -> dict[str, float | None]:
    """The root mean square gap from the data, at those of their times that are report times."""
    observed = study.data[column].dropna()

    def gap(result: Any) -> pd.Series:
        expected = study.observed[column].by_time(result, study.model.params).mean(axis=1)
        return (expected.reindex(observed.index) - observed).dropna()

    agents = gap(study.runs)
    return {
        "points": len(agents),
        "rms_agents": np.sqrt((agents**2).mean()),
        "rms_took_off": study.take_off and np.sqrt((gap(study.shown) ** 2).mean()),
        "rms_ode": study.ode and np.sqrt((gap(study.ode) ** 2).mean()),
    }


def summary_text(summary: dict[str, Any]) -> str:
    runs = f"{summary['runs']:,} run" + "s" * (summary["runs"] != 1)
    settings = [f"{name}={value:g}" for name, value in summary["params"].items()]
    files = [summary[name] for name in ("figure", "table", "group_table") if name in summary]
    lines = [
        summary["title"],
        f"{runs} to t = {summary['until']:g} with {summary['scheduler']}, seed {summary['seed']}",
        ", ".join(settings + ([] if summary["r0"] is None else [f"R0={summary['r0']:.3g}"])),
        "",
        _table(summary, _outcome_rows, _number),
        "",
        *(
            [_table(summary, _group_rows, "{:.1%}".format), ""]
            if 0 < len(summary["agents"].get("attack_rates", ())) <= _MOST_GROUPS_PRINTED
            else []
        ),
        *_remarks(summary),
        f"Wrote {', '.join(files[:-1])} and {files[-1]}",
    ]
    return "\n".join(lines)


def _outcome_rows(part: dict[str, Any]) -> dict[str, Any]:
    names = {"final_size": "new infections", "peak_infected": "most infected", "peak_time": "time of peak"}
    last = part["final_counts"] | part.get("final_recorded", {})
    ends = {f"{name} at the end": each for name, each in last.items()}
    return {label: part[name] for name, label in names.items() if name in part} | ends


def _group_rows(part: dict[str, Any]) -> dict[str, Any]:
    return {f"attack rate in {group}": each for group, each in part["attack_rates"].items()}


def _table(
    summary: dict[str, Any], rows: Callable[[Any], dict[str, Any]], shown: Callable[[float], str]
) -> str:
    agents = pd.DataFrame(rows(summary["agents"])).T.map(shown)
    if summary["runs"] == 1:
        table = agents[["mean"]].set_axis(["agents"], axis=1)
    else:
        table = agents[["mean", "median"]].add_prefix("agents' ")
        table["90% of runs"] = agents["q05"] + " to " + agents["q95"]
    if summary["took_off"]:
        table["mean if it took off"] = pd.DataFrame(rows(summary["took_off"])).T["mean"].map(shown)
    if summary["ode"]:
        table["ODE"] = pd.Series(rows(summary["ode"])).map(shown).reindex(table.index, fill_value="")
    return str(table.to_string(col_space={name: table[name].str.len().max() + 2 for name in table}))


def _remarks(summary: dict[str, Any]) -> Iterator[str]:
    if took_off := summary["took_off"]:
        yield (
            f"{took_off['share_died_out']:.1%} of the runs died out early, after at most "
            f"{took_off['most_infections_died_out']:,} infections. The curves show the other {took_off['runs']:,}."
        )
    if (ended := summary["eradicated"]) and summary["runs"] > 1:
        yield (
            f"The infection ended in {ended['probability']:.1%} of runs "
            f"(95% interval {ended['low']:.1%} to {ended['high']:.1%})."
        )
    if summary["measures"]:
        yield "Mean " + ", ".join(f"{name} {value:.4g}" for name, value in summary["measures"].items()) + "."
    for name, misfit in summary["data"].items():
        if misfit["points"]:
            ode = "" if misfit["rms_ode"] is None else f", ODE {_number(misfit['rms_ode'])}"
            drawn = f", mean if it took off {_number(misfit['rms_took_off'])}" if took_off else ""
            yield f"RMS gap from the data ({name}): agents' mean {_number(misfit['rms_agents'])}{drawn}{ode}."
    if fit := summary["fit"]:
        values = [
            f"{name}={value:.4g} ± {fit['standard_errors'][name]:.2g}"
            for name, value in fit["params"].items()
        ]
        values += [] if fit["r0"] is None else [f"R0={fit['r0']:.3g}"]
        yield f"Best fit of the ODE to the data: {', '.join(values)} (sum of squares {_number(fit['sum_of_squares'])})."
        yield from (f"Warning: {each}" for each in fit["warnings"])
    if summary["why_no_fit"]:
        yield f"The fit is left out: {summary['why_no_fit']}"
    if summary["why_no_ode"]:
        yield f"The ODE is left out: {summary['why_no_ode']}"


def _number(value: float) -> str:
    return f"{round(value, 1) + 0:,.1f}".removesuffix(".0")
