"""How much likelier one person is than another to take a channel, or to pass the disease on."""

from epimesa.compiled.jit import inline, kernel
from epimesa.disease.channels import Kind
from epimesa.engine.formulas.evaluation import evaluate
from epimesa.engine.people.state import People
from epimesa.engine.run import NONE, Run
from epimesa.engine.system import Mixing


@inline
def multiplier(people: People, feature: int, row: int) -> float:
    """A person's susceptibility or infectiousness, which is 1 until somebody's is set."""
    return 1.0 if feature == NONE else people.features[feature * people.capacity + row]


@inline
def exposure_index(run: Run, channel: int, row: int) -> int:
    return run.contacts.slot[channel] * run.people.capacity + row


@inline
def own_exposure(run: Run, channel: int, row: int) -> float:
    """What a person's susceptibility and their own contacts add to an infection's hazard, as a factor."""
    if run.channels.kind[channel] != Kind.INFECTION:
        return 1.0
    contacts = run.contacts.exposure[exposure_index(run, channel, row)] if run.mixing >= Mixing.GRAPH else 1.0
    return contacts * multiplier(run.people, run.people.susceptibility, row)


@inline
def own_rate(run: Run, channel: int, row: int) -> float:
    formula = run.channels.personal_rate[channel]
    return 1.0 if formula == NONE else evaluate(run, formula, NONE, row, run.t)


@kernel
def lane_weight(run: Run, lane: int, row: int) -> float:
    channel = run.people.lane_channel[lane]
    if channel == NONE:
        return multiplier(run.people, run.people.infectiousness, row)
    return own_exposure(run, channel, row) * own_rate(run, channel, row)
