"""The fixed-step scheduler."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from epimesa.disease.channels import Kind
from epimesa.disease.durations import Law
from epimesa.engine.reports.history import grid_decimals
from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.fixed_step.burst import new_burst
from epimesa.schedulers.fixed_step.hops import take_hops
from epimesa.schedulers.fixed_step.individuals import each_person, some_people
from epimesa.schedulers.fixed_step.loop import SAME_TIME, advance
from epimesa.schedulers.fixed_step.moving import move_people
from epimesa.schedulers.fixed_step.plan import BLOCK, CERTAINTY, Plan
from epimesa.support.errors import EpimesaError, one_of, positive
from epimesa.support.hints import option


class FixedStep(Scheduler):
    """Approximate: everybody is updated at once every `dt`, from the states at the step's start.

    A hazard becomes the probability 1 − exp(−hazard·dt). With `probability="linear"` it becomes hazard·dt,
    and k infectious neighbours give 1 − (1 − rate·dt)ᵏ. The error shrinks in proportion to `dt`. Where
    people are alike, the cost follows the number of events and not the size of the population.

    An `Exponential` length follows the rule as a rate of 1/mean does.
    """

    _read_once: ClassVar[Mapping[str, str]] = dict.fromkeys(["dt", "probability"], "")

    def __init__(self, dt: float, probability: str = "exponential") -> None:
        self.dt = positive(dt, "The step dt")
        self.probability = one_of(probability, ["exponential", "linear"], "probability rule")

    def _check(self, system: System, params: dict[str, float]) -> None:
        if self.probability != "linear":
            return
        per_head = (Kind.TRANSITION, Kind.INFECTION) if system.geography.by_contact else (Kind.TRANSITION,)
        for channel in system.channels:
            length = channel.duration
            if channel.kind in per_head and channel.rate and channel.rate.follows_from(params):
                self._check_linear(channel.name, channel.rate(params))
            elif length and length._law is Law.EXPONENTIAL and length.arguments["mean"].follows_from(params):
                self._check_linear(channel.name, 1 / length._values(params)[0])

    def _check_linear(self, name: str, rate: float) -> None:
        if rate * self.dt > CERTAINTY:
            raise EpimesaError(
                f"The linear probability of {name} is {rate:g} × {self.dt:g} = {rate * self.dt:g}, "
                f"above 1. Use a dt of at most {1 / rate:g}, or {option('probability', 'exponential')}."
            )

    def _action_time(self, time: float) -> float:
        boundary = round(math.ceil(time / self.dt - SAME_TIME) * self.dt, grid_decimals(self.dt))
        return time if abs(boundary - time) <= SAME_TIME * self.dt else boundary

    def _loop(self, system: System) -> Loop:
        travel = system.geography.travel
        roads = len(travel.roads.columns) if travel else 0
        plan = Plan(
            dt=self.dt,
            decimal_scale=10.0 ** grid_decimals(self.dt),
            linear=self.probability == "linear",
            firings=np.zeros(system.place_count * len(system.outcome_names), np.int64),
            hops=np.zeros(roads * len(system.states), np.int64),
            available=np.zeros(len(system.states), np.int64),
            hazards=np.zeros(len(system.channels)),
            chances=np.zeros(len(system.channels)),
            candidates=np.zeros(BLOCK, np.int64),
            road_rates=np.zeros(roads),
            burst=new_burst(system, self.probability == "linear"),
        )
        if roads:
            plan.assign(take_hops=take_hops)
        return Loop(
            advance,
            plan,
            dt=self.dt,
            linear=self.probability == "linear",
            with_rows={"each_person": each_person, "some_people": some_people, "move_people": move_people},
        )
