"""The discrete-time mean-field map: the rules of teleporting agents, applied to expected counts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epimesa.compiled.struct import Floats
from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.formula import TIME, Formula
from epimesa.disease.process import check_shares
from epimesa.engine.pacing import check_cancelled
from epimesa.equations.problem import Problem
from epimesa.results.record import Record
from epimesa.schedulers.fixed_step.loop import SAME_TIME
from epimesa.schedulers.fixed_step.plan import CERTAINTY
from epimesa.support.errors import EpimesaError, UnsupportedError


@dataclass(frozen=True)
class StepRule:
    """How `FixedStep` turns rates into chances, on a torus whose disc has this `area`."""

    dt: float
    linear: bool
    area: float

    def chance(self, hazard: float) -> float:
        if not self.linear:
            return -math.expm1(-hazard)
        if hazard > CERTAINTY:
            raise EpimesaError(f"A linear probability is {hazard:g}, above 1. Use a shorter dt.")
        return min(hazard, 1.0)

    def catching(self, rate: float, infectiousness: float) -> float:
        """The chance that one case, somewhere on the torus, infects one given susceptible in a step."""
        return self.area * (1 - (1 - self.chance(rate * self.dt)) ** infectiousness)


def iterate_map(problem: Problem, rule: StepRule, times: Floats) -> Record:
    """The counts at these times; between two steps, those of the last completed one."""
    system = problem.system
    if problem.interventions or any(c.kind not in (Kind.TRANSITION, Kind.INFECTION) for c in system.channels):
        raise UnsupportedError(
            "The map takes infections and transitions with a rate, and no durations, demography or "
            "interventions. Use correspondence='zero'."
        )
    counts, entries, infections = problem.counts[0].copy(), problem.entries[0].copy(), 0.0
    rows, done = [], 0
    for wanted in np.floor(times / rule.dt + SAME_TIME).astype(int).tolist():
        for step in range(done, wanted):
            check_cancelled()
            for channel, outcome, people in _moves(problem, rule, problem.readable(counts, step * rule.dt)):
                (target,) = outcome.products
                counts[system.states.index(channel.source or "")] -= people
                counts[system.states.index(target)] += people
                entries[system.states.index(target)] += people * (target != channel.source)
                infections += people * system.infects(channel, outcome)
        rows.append((np.maximum([counts], 0), entries.copy(), infections))
        done = wanted
    all_counts, all_entries, all_infections = map(np.array, zip(*rows, strict=True))
    return Record(
        system.states,
        system.infected_states,
        None,
        times,
        all_counts,
        all_entries,
        all_infections,
        start_date=system.start_date,
    )


def _moves(
    problem: Problem, rule: StepRule, values: Mapping[str, float]
) -> list[tuple[Channel, Outcome, float]]:
    """How many take each channel to each outcome in one step."""
    moves = []
    for state in problem.system.states:
        exits = [each for each in problem.system.channels if each.source == state and values[state] > 0]
        hazards = [_hazard(each, rule, values, problem.system.rate_resolution) for each in exits]
        for channel, hazard in zip(exits, hazards, strict=True):
            people = hazard and values[state] * rule.chance(sum(hazards)) * hazard / sum(hazards)
            shares = [each.share(values) if each.share else 1.0 for each in channel.outcomes]
            check_shares(channel, sum(shares))
            for outcome, share in zip(channel.outcomes, shares, strict=True):
                moves.append((channel, outcome, people * share))
    return moves


def _hazard(channel: Channel, rule: StepRule, values: Mapping[str, float], resolution: float) -> float:
    assert channel.rate is not None
    rate = _step_mean(channel.rate, rule.dt, values, resolution)
    if channel.kind is Kind.TRANSITION:
        return rate * rule.dt
    log_escape = sum(
        values[state] * math.log1p(-rule.catching(rate, _step_mean(relative, rule.dt, values, resolution)))
        for state, relative in channel.by.items()
    )
    return -math.expm1(log_escape) if rule.linear else -log_escape


def _step_mean(rate: Formula, dt: float, values: Mapping[str, float], resolution: float) -> float:
    pieces = math.ceil(dt / resolution) if rate.reads([TIME]) else 1
    return sum(rate({**values, TIME: values[TIME] + (k + 0.5) * dt / pieces}) for k in range(pieces)) / pieces
