"""Which clocks a model needs, and the laws that they follow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epimesa.compiled.struct import Longs
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.formula import TIME
from epimesa.equations.laws import Race, wait_of
from epimesa.equations.loads import Load, LoadedRace
from epimesa.equations.problem import USE_AGENTS, Problem, law_formulas, loads_of, rate_of
from epimesa.equations.renewal.ages import life_left, starting_age
from epimesa.support.errors import UnsupportedError

NEWBORN, INCOMER = range(2)
MOST_CLOCKS_BY_PLACES = 20_000


@dataclass(frozen=True)
class Stage:
    """The clock of those who enter a state in these places."""

    state: int
    places: Longs
    exits: list[Channel]
    loads: list[int]  # by their number in the model


class Plan:
    """The clocks of `stages`, and by place those of the lives of the newborn and of the rest (`life_of`)."""

    def __init__(self, problem: Problem, horizon: float) -> None:
        self._problem, self._horizon, system = problem, horizon, problem.system
        self._timed = timed = [each for each in system.channels if problem.remembers(each)]
        self._loads = loads_of(system)
        self.stages = []
        for number, state in enumerate(system.states):
            exits = [each for each in timed if each.kind is Kind.TIMED and each.source == state]
            loads = {k: formula for k, (own, formula) in enumerate(self._loads) if own == state}
            for places in problem.alike([*law_formulas(exits), *loads.values()]) if exits or loads else ():
                self.stages.append(Stage(number, places, exits, list(loads)))
        self.death = next((each for each in timed if each.kind is Kind.DEATH), None)
        self._age = starting_age(problem.feature_sources) if self.death else None
        self._mortals = problem.alike(law_formulas([self.death])) if self.death else []
        self.life_of = np.zeros((system.place_count, 2), np.int64)
        for k, places in enumerate(self._mortals):
            self.life_of[places] = (2 * k, 2 * k + 1) if self._age else k
        self._check()

    def races(self, params: Mapping[str, float]) -> tuple[list[Race], list[Race]]:
        """The laws of the stages' clocks, and those of the lives'."""
        lives = []
        for places in self._mortals:
            assert self.death and self.death.duration
            lives.append(wait_of(self.death.duration, self._problem.settled_in(places[0], params)))
            lives += [life_left(lives[-1], self._age)] if self._age else []
        return [self._race(each, params) for each in self.stages], [Race([each]) for each in lives]

    def _race(self, stage: Stage, params: Mapping[str, float]) -> Race:
        system, values = self._problem.system, self._problem.settled_in(stage.places[0], params)
        race = Race([wait_of(each.duration, values) for each in stage.exits if each.duration])
        if not stage.loads:
            return race
        end = min(race.longest, max(self._horizon, system.rate_resolution))
        leaving = sum(
            rate_of(each, values)
            for each in system.channels
            if each.source == system.states[stage.state]
            and each.kind in (Kind.TRANSITION, Kind.TIMED)
            and each not in stage.exits
            and all(formula.follows_from(values) for formula in each.formulas())
        )
        loads = [Load(self._loads[k][1], system, values, end) for k in stage.loads]
        return LoadedRace(race.waits, loads, 1 / leaving if leaving else math.inf)

    def _check(self) -> None:
        system = self._problem.system
        for _, formula in self._loads:
            for name in (name for name in [TIME, *self._problem.changed_params] if formula.reads([name])):
                raise UnsupportedError(
                    f"{formula.what} reads time_in_state and also {name}, which changes on the way; the equations "
                    f"cannot follow both. Let the infection's rate read {name}, or use ensemble()."
                )
        clocks = len(self.stages) + len(self._mortals)
        if clocks > len(system.states) + 1 and clocks * system.place_count > MOST_CLOCKS_BY_PLACES:
            raise UnsupportedError(
                f"The groups have {clocks:,} different laws, and the renewal equations take at most "
                f"{MOST_CLOCKS_BY_PLACES:,} laws × groups. Round the columns that the laws read. {USE_AGENTS}"
            )
        if system.geography.travel:
            self.check_change_of_group()

    def check_change_of_group(self) -> None:
        """People stay on their clock, so nothing on it may follow their new group."""
        problem = self._problem
        for channel in filter(problem.is_drawn_again, self._timed):
            what = "The lifespan" if channel.kind is Kind.DEATH else f"The length of {channel.name}"
            raise UnsupportedError(
                f"{what} is drawn again when a person changes group. The equations can follow that only for "
                f"Exponential laws that no intervention changes. {USE_AGENTS}"
            )
        for _, formula in self._loads:
            if formula.reads(problem.system.group_names):
                raise UnsupportedError(
                    f"{formula.what} reads time_in_state and a column of the groups, and people change group; the "
                    "equations cannot follow that. Give the groups an infectiousness column, or use ensemble()."
                )
