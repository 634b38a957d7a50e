"""A model as the arrays that the compiled equations read."""

import itertools
from collections.abc import Iterable, Mapping, Sized

import numpy as np

from epimesa.compiled.functions import NativeFunction, native
from epimesa.disease.channels import Channel, Kind
from epimesa.disease.formula import TIME, Formula
from epimesa.engine.formulas.tables import FormulaTable
from epimesa.engine.geography import Mixing, SparseRows, Travel
from epimesa.engine.run import NONE
from epimesa.equations.mixing import is_layered
from epimesa.equations.ode.flows import FACTOR_INPUTS
from epimesa.equations.ode.layers import layer_table
from epimesa.equations.ode.state import Flows, Routes, Settled, SharedLayers, Terms
from epimesa.equations.problem import Problem, loads_of

_ONE = Formula(1, "One")
_PER_PERSON = (Kind.TRANSITION, Kind.INFECTION, Kind.TIMED, Kind.DEATH)
_PLAIN = (Kind.TRANSITION, Kind.INFECTION, Kind.TIMED)


def starts(groups: Iterable[Sized]) -> list[int]:
    return [0, *itertools.accumulate(map(len, groups))]


class FlowTables:
    """`Flows`, with the Python objects that it points into. Channels that need a clock are left out."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.system = problem, problem.system
        system, travel = self.system, self.system.geography.travel
        self.channels = [
            each
            for each in system.channels
            if each.kind not in (Kind.TRAVEL, Kind.REPLACEMENT) and not problem.remembers(each)
        ]
        formulas = [_ONE, *system.formulas(), *([travel.rate, travel.strength] if travel else [])]
        self._numbers = {formula: k for k, formula in enumerate(dict.fromkeys(formulas))}
        self.formulas = FormulaTable(self._numbers, system, problem.params, by_group=True)
        self.loads = loads_of(system)
        self._natives: list[NativeFunction] = []
        self.flows = self._flows()
        self.flows.assign(routes=self._routes(travel) if travel else Routes(), terms=self._terms())

    def number(self, formula: Formula | None) -> int:
        return self._numbers[formula or _ONE]

    @property
    def calls_python(self) -> bool:
        return self.formulas.calls_python or not all(each.compiled for each in self._natives)

    def set_params(self, params: Mapping[str, float]) -> None:
        """Take values for all parameters, in the model's order, or refuse them by name."""
        self.system.check_values(params)
        for layer in self.system.geography.layers:
            layer.weight(params)
        self.formulas.struct.values[:] = self.formulas.values_for(params)
        self.flows.params[:] = list(params.values())

    def compile_settled(self) -> None:
        """Let compiled code work out the formulas of parameters too."""
        names = list(self.problem.params)
        numbers = {name: -1 - k for k, name in enumerate(self.system.group_names)}
        numbers |= {name: k for k, name in enumerate(names)}
        read = {
            formula: formula.names(numbers)
            for formula, number in self._numbers.items()
            if not self.formulas.struct.addresses[number] and formula.reads(names)
        }
        self.flows.settled = Settled(
            count=len(read),
            formula=[self.number(formula) for formula in read],
            addresses=[self._address(formula, each) for formula, each in read.items()],
            argument_start=starts(read.values()),
            argument=[numbers[name] for each in read.values() for name in each],
            arguments=np.zeros(len(numbers)),
        )

    def _address(self, formula: Formula, names: Iterable[str]) -> int:
        if formula.function is None:
            return 0
        decoders = {name: each.decoder for name, each in self.system.geography.columns.items()}
        arguments = tuple(
            (name, decoders.get(name, float) if formula.reads([name]) else None) for name in names
        )
        self._natives.append(native(formula.function, arguments))
        return self._natives[-1].address

    def _flows(self) -> Flows:
        system, channels, index = self.system, self.channels, self.system.states.index
        pairs = [(channel, outcome) for channel in channels for outcome in channel.outcomes]
        changes = [channel.change(outcome) for channel, outcome in pairs]
        capacity = np.maximum(system.geography.capacity, 1)
        timed = [formula for formula in self._numbers if formula.reads([TIME])]
        local = (*system.count_names(self.problem.params), *system.group_names)
        geography, groups = system.geography, len(self.problem.entries)
        replacements = [
            each.outcomes[0].products for each in system.channels if each.kind is Kind.REPLACEMENT
        ]
        return Flows(
            state_count=len(system.states),
            place_count=system.place_count,
            pools=self.problem.counts.size,
            group_count=groups,
            width=self.problem.counts.size + self.problem.entries.size + groups,
            birthplace=NONE if geography.birthplace is None else geography.birthplace,
            layers=layer_table(geography, list(self.problem.params))
            if is_layered(geography)
            else SharedLayers(),
            exposure=np.zeros(system.place_count),
            params=list(self.problem.params.values()),
            formulas=self.formulas.struct,
            settled=Settled(),
            fault_counts=np.zeros(len(system.states)),
            by_frequency=system.geography.mixing is Mixing.FREQUENCY,
            exposure_scale=self.problem.exposure_scale(self.problem.contacts),
            arrival_share=capacity / capacity.sum(),
            channel_count=len(channels),
            kind=[each.kind for each in channels],
            source=[index(each.source or "") if each.kind in _PER_PERSON else NONE for each in channels],
            rate=[self.number(_rate_or_mean(each)) for each in channels],
            is_spread=[system.is_spread(each) for each in channels],
            by_start=starts(each.by for each in channels),
            by_state=[index(state) for each in channels for state in each.by],
            by_weight=[self.number(weight) for each in channels for weight in each.by.values()],
            by_load=[
                self.loads.index(pair) if pair in self.loads else NONE
                for each in channels
                for pair in each.by.items()
            ],
            load_count=len(self.loads),
            loads=np.zeros(system.place_count * len(self.loads)),
            reactant_start=starts(each.reactants for each in channels),
            reactant_state=[index(state) for each in channels for state in each.reactants],
            reactant_number=[number for each in channels for number in each.reactants.values()],
            outcome_start=starts(each.outcomes for each in channels),
            outcome_count=len(pairs),
            share=[self.number(outcome.share) for _, outcome in pairs],
            target=[next(map(index, outcome.products), NONE) for _, outcome in pairs],
            infects=[system.infects(*pair) for pair in pairs],
            change_start=starts(changes),
            change_state=[index(state) for change in changes for state in change],
            change_by=[by for change in changes for by in change.values()],
            reborn=next((index(state) for products in replacements for state in products), NONE),
            intensity=np.zeros(system.place_count * len(pairs)),
            timed_count=len(timed),
            timed=[self.number(formula) for formula in timed],
            timed_places=[system.place_count if formula.reads(local) else 1 for formula in timed],
        )

    def _terms(self) -> Terms:
        system, index = self.system, self.system.states.index
        is_plain = all(channel.kind in _PLAIN for channel in system.channels) and system.place_count == 1
        if (
            not is_plain
            or self.flows.layers.count
            or self.problem.has_memory
            or self.formulas.struct.addresses.any()
        ):
            return Terms()
        terms = [
            (
                k,
                index(channel.source or ""),
                index(next(iter(outcome.products))),
                by,
                self.number(outcome.share),
                weight,
                system.infects(channel, outcome),
            )
            for k, channel in enumerate(self.channels)
            for outcome in channel.outcomes
            for by, weight in [(index(state), self.number(each)) for state, each in channel.by.items()]
            or [(NONE, self.number(None))]
        ]
        table = np.array(terms, np.int64).reshape(-1, 7)
        channel, source, target, by, share, weight, infects = table.T
        order = np.argsort(by != NONE, kind="stable")
        return Terms(
            count=len(terms),
            transitions=np.sum(by == NONE),
            channel=channel[order],
            source=source[order],
            target=target[order],
            by=by[order],
            infects=infects[order],
            factors=np.column_stack([share, weight])[order].ravel(),
            rate=np.zeros(len(terms)),
        )

    def _routes(self, travel: Travel) -> Routes:
        system, params, count = self.system, list(self.problem.params), len(travel.roads.columns)
        sight = travel.sight or SparseRows.from_entries(count, [], [], [])
        read = [name for name in travel.factor.names([*FACTOR_INPUTS, *params]) if name not in FACTOR_INPUTS]
        self.factor_names = [*read, *FACTOR_INPUTS]
        lanes = {state: count * (state in travel.panicking) for state in travel.travelling}
        return Routes(
            count=count,
            origin=travel.roads.rows,
            target=travel.roads.columns,
            weight=self.problem.road_weights(self.problem.openness),
            rate=self.number(travel.rate),
            strength=self.number(travel.strength),
            lane=[lanes.get(state, NONE) for state in system.states],
            alarming=[state in travel.alarming for state in system.states],
            per_capacity=1 / np.maximum(system.geography.capacity, 1),
            alarm=np.zeros(system.place_count),
            sight_start=sight.start,
            sight_place=sight.columns,
            sight_weight=sight.weights,
            factor=self._address(travel.factor, self.factor_names) if travel.panicking else 0,
            factor_arguments=np.zeros(len(self.factor_names)),
            factor_parameters=[params.index(name) for name in read],
            factor_parameter_count=len(read),
            hops=np.zeros(2 * count),
        )


def _rate_or_mean(channel: Channel) -> Formula | None:
    return channel.duration.arguments["mean"] if channel.duration else channel.rate
