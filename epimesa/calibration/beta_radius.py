"""A study of how well the SIR equations stand for agents on a torus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.compiled.struct import Floats
from epimesa.disease.presets import SIR
from epimesa.equations.mean_fields import mean_field
from epimesa.equations.solving import Equations
from epimesa.equations.torus.mixing import sir_rates
from epimesa.equations.torus.radius import EXPANSIONS
from epimesa.experiments.ensembles import ensemble
from epimesa.experiments.runs import Ensemble
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.plotting.correspondence import draw_study
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.support.errors import EpimesaError, fraction, positive, whole
from epimesa.support.seeds import RngLike, as_seed, run_seeds
from epimesa.worlds.torus.columns import checked_radius
from epimesa.worlds.torus.movement import Movement, RandomWalk, Teleport
from epimesa.worlds.torus.world import Torus
from epimesa.worlds.well_mixed import WellMixed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STATES = ("S", "I", "R")
CONFIDENCE = 0.95
_TAILS = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
_RADII_A_STRIDE = (32, 8, 4, 2, 1, 0)
_RESAMPLES = 1_000
_FEWEST_RUNS = 10
_RUNS_FOR_A_WALK = 10


@dataclass(frozen=True, repr=False)
class Correspondence:
    """The outcome of `correspondence`. A column with `_low` and `_high` beside it has a 95 % interval.

    Attributes:
        methods: By method, `beta`, `nu`, and the RMS errors `rms_S`, `rms_I` and `rms_R` against the mean run.
        walks: By stride, the mean `final_size` and the RMS errors of the peak method. Teleporting is `inf`.
        curves: Each method's counts, by method and time.
        walk_curves: The mean counts, by stride and time.
        ensemble: The runs of teleporting agents.
        setting: The arguments, with the seed that repeats the study.
    """

    methods: pd.DataFrame
    walks: pd.DataFrame
    curves: pd.DataFrame
    walk_curves: pd.DataFrame
    ensemble: Ensemble
    setting: dict[str, Any]

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the curves, each method's errors, and what walking does to the match."""
        band = self.ensemble.quantile(0.05), self.ensemble.quantile(0.95)
        return draw_study(figure, self.methods, self.walks, self.curves, self.walk_curves, band)

    def __repr__(self) -> str:
        methods = pd.DataFrame({name: _numbers(self.methods[name], ".7g") for name in ("beta", "nu")})
        errors = [f"rms_{state}" for state in STATES]
        methods = methods.join(_with_intervals(self.methods, errors))
        walks = self.walks[["runs"]].join(_with_intervals(self.walks, ["final_size", *errors]))
        walks = walks.rename(lambda stride: "teleport" if stride == math.inf else f"{stride:.3g}")
        return (
            f"RMS errors against the mean of {len(self.ensemble):,} runs, with 95 % intervals\n{methods.to_string()}"
            f"\n\nAs teleporting slows to a walk, against the peak method\n{walks.to_string()}"
        )


def _numbers(column: pd.Series, style: str) -> pd.Series:
    return column.map(lambda value: "-" if math.isnan(value) else format(value, style))


def _with_intervals(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    def text(name: str) -> pd.Series:
        style = ",.0f" if table[name].max() >= 100 else ".1f"
        value, low, high = (_numbers(table[name + end], style) for end in ("", "_low", "_high"))
        return value + " [" + low + ", " + high + "]"

    return pd.DataFrame({name: text(name) for name in names})


def correspondence(
    *,
    size: int = 30_000,
    infected: int = 100,
    radius: float = 0.0022,
    gamma: float = 0.3,
    until: int = 100,
    runs: int = 200,
    strides: Sequence[float] | None = None,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Correspondence:
    """Set every way from a radius to β against an ensemble of Vassalotti's agents. The defaults are his.

    `size` people, `infected` of them at first, take `until` steps and recover with the chance `gamma` in each.
    The agents then walk each of the `strides` instead of teleporting, in a tenth as many runs and at least
    ten. By default the strides go from 32 radii down to standing still.
    """
    infected, radius = whole(infected, "infected", 1), positive(checked_radius(radius), "The radius")
    size, gamma = whole(size, "size", 2), fraction(gamma, "gamma")
    if size <= infected:
        raise EpimesaError(
            f"size is {size} and infected is {infected}, which leaves nobody to infect. "
            "Raise size or lower infected."
        )
    until, runs, seed = whole(until, "until", 1), whole(runs, "runs", _FEWEST_RUNS), as_seed(rng)
    walks = _walks([k * radius for k in _RADII_A_STRIDE] if strides is None else strides)
    initial = {"S": size - infected, "I": infected}
    resampling, *seeds = run_seeds(seed, 2 + len(walks)).tolist()

    def agents(movement: Movement) -> EpidemicModel:
        world = Torus(radius, movement)
        return EpidemicModel(SIR(beta=1, gamma=gamma), initial, world=world, scheduler=FixedStep(1, "linear"))

    def sample(movement: Movement, number: int, seed: int) -> _Sample:
        made = ensemble(agents(movement), number, until, rng=seed, workers=workers, progress=progress)
        return _Sample(made, np.random.default_rng(resampling))

    samples = {math.inf: sample(Teleport(), runs, seeds[0])}
    for walk, own_seed in zip(walks, seeds[1:], strict=True):
        samples[walk.step] = sample(walk, max(runs // _RUNS_FOR_A_WALK, _FEWEST_RUNS), own_seed)
    methods, curves = _try_methods(agents(Teleport()), samples[math.inf], until)
    by_stride = {stride: each.final_size() | each.errors(curves["peak"]) for stride, each in samples.items()}
    setting = {
        "size": size,
        "infected": infected,
        "radius": radius,
        "gamma": gamma,
        "until": until,
        "runs": runs,
    }
    return Correspondence(
        pd.DataFrame.from_dict(methods, "index").reindex(list(methods)).rename_axis("method"),
        pd.DataFrame.from_dict(by_stride, "index").rename_axis("stride"),
        _stacked(curves, "method"),
        _stacked({stride: each.mean for stride, each in samples.items()}, "stride"),
        samples[math.inf].runs,
        {**setting, "seed": seed},
    )


def _walks(strides: Sequence[float]) -> list[RandomWalk]:
    if np.ndim(strides) != 1:
        raise EpimesaError(f"strides is {strides!r}; give a list of distances, as in [0.01, 0.001].")
    return sorted(map(RandomWalk, set(strides)), key=lambda walk: -walk.step)


def _stacked(curves: dict[Any, Floats], name: str) -> pd.DataFrame:
    tables = {
        key: pd.DataFrame(curve, np.arange(len(curve), dtype=float), STATES) for key, curve in curves.items()
    }
    return pd.concat(tables, names=[name, "time"])


class _Sample:
    """An ensemble's mean by time and state, and bootstrap draws of that mean's error."""

    def __init__(self, runs: Ensemble, rng: np.random.Generator) -> None:
        self.runs, number = runs, len(runs)
        counts = runs.counts.to_numpy(float).reshape(number, -1, len(STATES))
        self.mean = counts.mean(axis=0)
        picks = rng.multinomial(number, np.full(number, 1 / number), _RESAMPLES)
        # Resampling alone is too sure of itself when the runs are few; this gives it Student's tails.
        widening = np.sqrt(number / rng.chisquare(number - 1, (_RESAMPLES, 1)))
        self.noise = np.tensordot(picks * widening / number, counts - self.mean, 1)

    def errors(self, curve: Floats) -> dict[str, float]:
        """An RMS is a distance, so it is off by no more than the mean is: one margin serves every curve."""
        margins = np.quantile(np.sqrt((self.noise**2).mean(axis=1)), CONFIDENCE, axis=0)
        found: dict[str, float] = {}
        for state, rms, margin in zip(
            STATES, np.sqrt(((curve - self.mean) ** 2).mean(axis=0)), margins, strict=True
        ):
            found |= _interval(f"rms_{state}", rms, rms - margin, rms + margin)
        return found

    def final_size(self) -> dict[str, float]:
        size, errors = self.runs.final_sizes.mean(), self.noise[:, -1, STATES.index("S")]
        return {
            "runs": len(self.runs),
            **_interval("final_size", size, *(size + np.quantile(errors, _TAILS))),
        }


def _interval(name: str, value: float, low: float, high: float) -> dict[str, float]:
    return {name: float(value), f"{name}_low": max(float(low), 0.0), f"{name}_high": float(high)}


def _try_methods(
    agents: EpidemicModel, sample: _Sample, until: int
) -> tuple[dict[str, dict[str, float]], dict[str, Floats]]:
    s0, i0, _ = agents.counts.values()
    area, gamma = math.pi * agents.params["radius"] ** 2, agents.params["gamma"]
    crowd = EpidemicModel(SIR(beta=0, gamma=0), dict(agents.counts), world=WellMixed("density"))
    equations = Equations(crowd, np.arange(until + 1))
    rates = {
        name: dict(zip(("beta", "nu"), sir_rates(name, area, gamma, s0, i0), strict=True))
        for name in (*EXPANSIONS, "matched")
    }
    rates["fitted"] = _fit(equations, sample, rates["matched"])
    curves = {name: _solve(equations, each["beta"], each["nu"]) for name, each in rates.items()}
    curves["map"] = mean_field(agents, until, correspondence="map").counts.to_numpy()
    return {name: rates.get(name, {}) | sample.errors(curve) for name, curve in curves.items()}, curves


def _solve(equations: Equations, beta: float, nu: float) -> Floats:
    return equations.solve({"beta": beta, "gamma": nu}).totals


def _fit(equations: Equations, sample: _Sample, guess: dict[str, float]) -> dict[str, float]:
    """Least squares on all three states, with intervals from the linearised fit to each resampled mean."""
    from scipy.optimize import least_squares

    units = np.array([guess["beta"], guess["nu"] or guess["beta"]])

    def gaps(scaled: Floats) -> Floats:
        return (_solve(equations, *(scaled * units)) - sample.mean).ravel()

    best = least_squares(gaps, np.ones(2), bounds=(0, np.inf), diff_step=1e-5)
    shifts = sample.noise.reshape(_RESAMPLES, -1) @ np.linalg.pinv(best.jac).T
    beta, nu = (units * (best.x + np.vstack([np.zeros(2), np.quantile(shifts, _TAILS, axis=0)]))).T
    return _interval("beta", *beta) | _interval("nu", *nu)
