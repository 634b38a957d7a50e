"""How much likelier one person is than another to take a channel, or to pass the disease on."""

import enum

from epimesa.compiled.jit import inline, kernel
from epimesa.disease.channels import Kind
from epimesa.engine.basics import group_of, place_of
from epimesa.engine.formulas.evaluation import evaluate
from epimesa.engine.people.state import People
from epimesa.engine.run import NONE, Run


class Lane(enum.IntEnum):
    """What a lane weighs people by."""

    RISK = 0
    EXPOSED_RISK = 1  # times their exposure on graphs
    SHEDDING = 2


@inline
def multiplier(people: People, feature: int, row: int) -> float:
    """A person's susceptibility or infectiousness, which is 1 until somebody's is set."""
    return 1.0 if feature == NONE else people.features[feature * people.capacity + row]


@inline
def exposure_index(run: Run, channel: int, row: int) -> int:
    return run.contacts.slot[channel] * run.people.capacity + row


@inline
def own_rate(run: Run, channel: int, row: int) -> float:
    formula = run.channels.personal_rate[channel]
    return 1.0 if formula == NONE else evaluate(run, formula, place_of(run, row), row, run.t)


@inline
def own_susceptibility(run: Run, channel: int, row: int) -> float:
    is_infection = run.channels.kind[channel] == Kind.INFECTION
    return multiplier(run.people, run.people.susceptibility, row) if is_infection else 1.0


@inline
def risk(run: Run, channel: int, row: int) -> float:
    """The factor of a channel's hazard that is the person's own, their contacts aside."""
    return own_rate(run, channel, row) * own_susceptibility(run, channel, row)


@inline
def relative_infectiousness(run: Run, place: int, channel: int, state: int) -> float:
    return run.channels.by[(group_of(run, place) * run.channels.count + channel) * run.state_count + state]


@inline
def _own_shedding(run: Run, channel: int, row: int) -> float:
    loads = run.contacts.loads
    load = loads.amount[exposure_index(run, channel, row)] if loads.in_use else 1.0
    return load * multiplier(run.people, run.people.infectiousness, row)


@inline
def shedding(run: Run, channel: int, row: int) -> float:
    """How much a person adds to the exposure of a contact."""
    state = run.people.state[row]
    relative = 0.0 if state == NONE else relative_infectiousness(run, place_of(run, row), channel, state)
    return relative * _own_shedding(run, channel, row) if relative else 0.0


@kernel
def lane_weight(run: Run, lane: int, row: int) -> float:
    channel, kind = run.people.lane_channel[lane], run.people.lane_kind[lane]
    if kind == Lane.SHEDDING:
        return _own_shedding(run, channel, row)
    exposure = run.contacts.exposure[exposure_index(run, channel, row)] if kind == Lane.EXPOSED_RISK else 1.0
    return exposure * risk(run, channel, row)
