"""A model's channels as the arrays that compiled code reads."""

import itertools
from collections.abc import Callable, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from epimesa.disease.channels import Channel, Kind
from epimesa.disease.durations import Law
from epimesa.disease.formula import TIME, Formula
from epimesa.engine.channels.state import Channels, Durations, Outcomes
from epimesa.engine.people.stages import STOCK
from epimesa.engine.run import NONE
from epimesa.engine.system import System

Numbering = Callable[[Formula | None], int]


def _starts(groups: Sequence[Sized]) -> list[int]:
    return [0, *itertools.accumulate(map(len, groups))]


def _flat(groups: Sequence[Sequence[Any]]) -> list[Any]:
    return [each for group in groups for each in group]


def _source(system: System, channel: Channel) -> int:
    """The one state that an event takes one member from, if there is one."""
    if system.has_people:
        return NONE if channel.source is None else system.states.index(channel.source)
    return _only_state(system, channel.change(channel.outcomes[0]), sign=-1)


def _only_state(system: System, change: Mapping[str, int], sign: int) -> int:
    changed = [(state, by) for state, by in change.items() if by * sign > 0]
    return system.states.index(changed[0][0]) if len(changed) == 1 and changed[0][1] == sign else NONE


def channel_table(system: System, params: Mapping[str, float], number: Numbering) -> Channels:
    """The fields that depend on parameters, or on what is tracked, are left at zero."""
    channels, count = system.channels, len(system.channels)
    sources = [_source(system, channel) for channel in channels]
    exits = [
        [
            k
            for k, each in enumerate(system.rate_channels)
            if sources[k] == state and each.kind is not Kind.TRAVEL
        ]
        for state in range(len(system.states))
    ]

    def reading(names: Sequence[str]) -> list[bool]:
        return [bool(channel.rate and channel.rate.reads(names)) for channel in channels]

    rates = [number(channel.rate) for channel in channels]
    table = Channels(count=count, with_rate=len(system.rate_channels))
    table.assign(
        kind=[channel.kind for channel in channels],
        source=sources,
        rate=rates,
        reads_group=reading(system.group_names),
        reads_time=reading([TIME]),
        reads_counts=reading(system.count_names(params)),
        personal_rate=np.where(reading(system.personal_names), rates, NONE),
        personal=np.zeros(count),
        lane=np.full(count, NONE),
        shedding_lane=np.full(count, NONE),
        exposed_lane=np.full(count, NONE),
        plain=np.zeros(count),
        reactant_start=_starts([channel.reactants for channel in channels]),
        reactant_state=[system.states.index(state) for channel in channels for state in channel.reactants],
        reactant_number=[needed for channel in channels for needed in channel.reactants.values()],
        outcome_start=_starts([channel.outcomes for channel in channels]),
        exit_start=_starts(exits),
        exits=_flat(exits),
    )
    return table


def outcome_table(system: System, number: Numbering) -> Outcomes:
    pairs = [(channel, outcome) for channel in system.channels for outcome in channel.outcomes]
    changes = [channel.change(outcome) for channel, outcome in pairs]
    gains = [outcome.products for _, outcome in pairs] if system.has_people else changes
    return Outcomes(
        count=len(pairs),
        share=[number(outcome.share) for _, outcome in pairs],
        target=[_only_state(system, gain, sign=1) for gain in gains],
        change_start=_starts(changes),
        change_state=[system.states.index(state) for change in changes for state in change],
        change_by=[by for change in changes for by in change.values()],
        shares=np.zeros(len(pairs)),
    )


def duration_table(system: System, number: Numbering) -> Durations:
    channels, count = system.channels, len(system.channels)
    kinds = [channel.kind for channel in channels]
    arguments = [
        [*each.duration.arguments.values(), None, None] if each.duration else [None, None]
        for each in channels
    ]
    timed = [
        [k for k, each in enumerate(channels) if each.kind is Kind.TIMED and each.source == state]
        for state in system.states
    ]
    laws = [[channels[k].duration for k in exits] for exits in timed]
    # Only a length without memory can be drawn again in mid-stage.
    redrawn = [
        all(law and law._law is Law.EXPONENTIAL for law in each)
        and any(law and law.arguments["mean"].reads(system.group_names) for law in each)
        for each in laws
    ]
    life_is_redrawn = system.law_reads(Kind.DEATH, system.group_names)
    return Durations(
        stage_follows_group=redrawn,
        life_follows_group=life_is_redrawn,
        follow_group=life_is_redrawn or any(redrawn),
        law=[channel.duration._law if channel.duration else NONE for channel in channels],
        first=[number(first) for first, *_ in arguments],
        second=[number(second) for _, second, *_ in arguments],
        known_shape=np.zeros(count),
        mean_over_scale=np.zeros(count),
        stock=np.zeros(count * STOCK),
        stock_left=np.zeros(count),
        timed_start=_starts(timed),
        timed=_flat(timed),
        first_death=kinds.index(Kind.DEATH) if Kind.DEATH in kinds else NONE,
        replacement=kinds.index(Kind.REPLACEMENT) if Kind.REPLACEMENT in kinds else NONE,
    )


def plain_channels(system: System, channels: Channels, outcomes: Outcomes) -> np.ndarray:
    """Which channels do nothing but move one from a source to a target, when nobody is tracked or logged."""
    one_outcome = np.diff(channels.outcome_start) == 1
    has_ends = (channels.source != NONE) & (outcomes.target[channels.outcome_start[:-1]] != NONE)
    return np.asarray(one_outcome & has_ends & (channels.reads_time == 0) & (channels.kind != Kind.TRAVEL))
