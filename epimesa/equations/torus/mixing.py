"""The well-mixed equations that stand for a torus."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.durations import Duration, Fixed, Law, SciPyLaw
from epimesa.disease.formula import Formula
from epimesa.engine.geography import Layer, Mixing
from epimesa.equations.laws import wait_of
from epimesa.equations.problem import USE_AGENTS, Problem, problem_of_equals, refuse_loads
from epimesa.equations.solving import Equations
from epimesa.equations.torus.radius import EXPANSIONS, beta_from_chance, matched_rates
from epimesa.equations.torus.steps import StepRule, iterate_map
from epimesa.interventions.actions import SetParameters
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.schedulers.fixed_step.loop import SAME_TIME
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.support.errors import UnsupportedError, one_of
from epimesa.worlds.torus.columns import RADIUS, checked_radius
from epimesa.worlds.torus.movement import Teleport
from epimesa.worlds.torus.world import Torus

CORRESPONDENCES = {
    "zero": "β from the radius, expanded around zero cases",
    "half": "β from the radius, expanded around half the population",
    "peak": "β from the radius, expanded around the peak",
    "matched": "β and ν matched to the agents' R₀ and growth",
    "map": "discrete-time mean-field map",
}
# Rounding a stage up to whole steps no longer matters when it can last for this many.
_MOST_STEPS = 10**5


def is_plain_torus(model: EpidemicModel) -> bool:
    return type(model.world).exposure is Torus.exposure


def teleports(model: EpidemicModel) -> bool:
    world = model.world
    return isinstance(world, Torus) and type(world).move is Torus.move and type(world.movement) is Teleport


def torus_mean_field(
    model: EpidemicModel, times: Floats, tolerance: float, correspondence: str | None
) -> Result:
    problem = problem_of_equals(model, "mean_field")
    refuse_loads(problem.system, "the mean field of a torus")
    rule = step_rule(model, problem)
    is_sir = _is_plain_sir(problem)
    name = one_of(correspondence or ("peak" if is_sir else "zero"), CORRESPONDENCES, "correspondence")
    caveat = "" if teleports(model) else ", as if people teleported"
    if name == "map":
        return Result(iterate_map(problem, rule, times), method=CORRESPONDENCES[name] + caveat)
    if not (is_sir or name == "zero"):
        raise UnsupportedError(
            f"The correspondence {name!r} is for SIR and SI at constant rates, with no interventions. "
            "Use 'zero' or 'map'."
        )
    mixed = _sir_problem(problem, rule, name) if is_sir else mixed_problem(problem, rule)
    equations = Equations(mixed, times, tolerance=tolerance)
    return Result(equations.solve(), method=f"{equations.method} ({CORRESPONDENCES[name]}{caveat})")


def step_rule(model: EpidemicModel, problem: Problem) -> StepRule:
    scheduler = model.scheduler
    assert isinstance(scheduler, FixedStep)
    area = math.pi * checked_radius(problem.params[RADIUS]) ** 2
    return StepRule(scheduler.dt, scheduler.probability == "linear", area)


def mixed_problem(problem: Problem, rule: StepRule, held: Mapping[str, float] | None = None) -> Problem:
    """Any disease, expanded around zero cases: each chance in a step becomes a rate.

    A rate that changes during the run is kept as it is, which is right to first order in the step,
    unless all that it reads is `held` at given values.
    """
    actions = [each.action for each in problem.interventions]
    changed = {name for action in actions if isinstance(action, SetParameters) for name in action.values}
    if RADIUS in changed:
        raise UnsupportedError(f"The equations cannot follow a radius that changes. {USE_AGENTS}")
    constants = held or {name: value for name, value in problem.params.items() if name not in changed}
    channels = [_per_step(channel, problem, rule, constants) for channel in problem.system.channels]
    return _with_density_mixing(problem, channels, rule.area)


def _is_constant(formula: Formula, constants: Mapping[str, float]) -> bool:
    return formula.follows_from(constants) and all(name in constants for name in formula.required)


def _per_step(channel: Channel, problem: Problem, rule: StepRule, constants: Mapping[str, float]) -> Channel:
    shares = [outcome.share for outcome in channel.outcomes]
    if not all(_is_constant(each, constants) for each in channel.formulas() if each not in shares):
        return channel
    if channel.kind is Kind.TIMED and channel.duration:
        return dataclasses.replace(channel, duration=_in_whole_steps(channel.duration, rule.dt, constants))
    if channel.rate is None:
        return channel
    rate = channel.rate(constants)
    if channel.kind is Kind.INFECTION and rule.area:
        by = {
            state: Formula(
                -math.log1p(-rule.catching(rate, each(constants))) / (rule.area * rule.dt), each.what
            )
            for state, each in channel.by.items()
        }
        return dataclasses.replace(_at_rate(channel, 1), by=by)
    if channel.kind is not Kind.TRANSITION:
        return channel
    exits = [
        c.rate for c in problem.system.channels if c.kind is Kind.TRANSITION and c.source == channel.source
    ]
    total = sum(each(constants) for each in exits if each and _is_constant(each, constants))
    return _at_rate(channel, rate and rate / total * rule.chance(total * rule.dt) / rule.dt)


def _in_whole_steps(duration: Duration, dt: float, values: Mapping[str, float]) -> Duration:
    """A stage ends at the first step past its length. The law is stretched to the mean that this gives it."""
    from scipy import stats

    wait = wait_of(duration, values)
    if wait.longest > _MOST_STEPS * dt:
        return duration
    steps = np.arange(math.floor(wait.longest / dt + SAME_TIME) + 1)
    lasting = np.append(1, wait.survival((steps[1:] - SAME_TIME) * dt, "left"))
    if duration._law is Law.FIXED:
        return Fixed(len(steps) * dt)
    if duration._law is Law.SCIPY:
        return SciPyLaw(stats.rv_discrete(values=((steps + 1) * dt, -np.diff(lasting, append=0)))())
    stretch = dt * lasting.sum() / duration.distribution(values).mean()
    arguments = zip(duration.arguments, duration._values(values), strict=True)
    return type(duration)(**{name: each * (1 if name == "shape" else stretch) for name, each in arguments})


def _is_plain_sir(problem: Problem) -> bool:
    channels = _infection_first(problem)
    kinds = [channel.kind for channel in channels]
    if problem.interventions or kinds not in ([Kind.INFECTION], [Kind.INFECTION, Kind.TRANSITION]):
        return False
    infection, *recovery = channels
    ill, *ends = ([state for outcome in each.outcomes for state in outcome.products] for each in channels)
    return (
        len(ill) == 1
        and list(infection.by) == ill
        and all([each.source] == ill for each in recovery)
        and not any(infection.source in states for states in (ill, *ends))
        and all(_is_constant(formula, problem.params) for formula in problem.system.formulas())
    )


def _infection_first(problem: Problem) -> list[Channel]:
    return sorted(problem.system.channels, key=lambda each: each.kind is not Kind.INFECTION)


def _sir_problem(problem: Problem, rule: StepRule, name: str) -> Problem:
    system, params = problem.system, problem.params
    infection, *recovery = _infection_first(problem)
    ((ill, relative),) = infection.by.items()
    rate, *recovery_rate = (each.rate(params) for each in (infection, *recovery) if each.rate)
    chance, gamma = rule.catching(rate, relative(params)), rule.chance(sum(recovery_rate) * rule.dt)
    counts = dict(zip(system.states, problem.counts[0].tolist(), strict=True))
    beta, nu = sir_rates(name, chance, gamma, counts[infection.source or ""], counts[ill])
    infection = dataclasses.replace(_at_rate(infection, beta / rule.dt), by={ill: Formula(1, relative.what)})
    return _with_density_mixing(
        problem, [infection, *(_at_rate(each, nu / rule.dt) for each in recovery)], 1.0
    )


def sir_rates(name: str, chance: float, gamma: float, s0: float, i0: float) -> tuple[float, float]:
    """β and ν for each step, by one of the correspondences that have them."""
    if name in EXPANSIONS:
        return beta_from_chance(chance, gamma, s0, i0, name), gamma
    return matched_rates(chance, gamma, s0)


def _at_rate(channel: Channel, rate: float) -> Channel:
    return dataclasses.replace(channel, rate=Formula(rate, f"The rate of {channel.name}"))


def _with_density_mixing(problem: Problem, channels: list[Channel], contacts: float) -> Problem:
    geography = dataclasses.replace(problem.system.geography, layers=(Layer(Mixing.DENSITY),))
    system = dataclasses.replace(problem.system, channels=tuple(channels), geography=geography)
    return dataclasses.replace(problem, system=system, contacts=np.array([contacts]))
