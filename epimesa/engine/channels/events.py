"""What one event does: to the counts always, and to a person where people are tracked."""

from epimesa.compiled.jit import entry, inline, kernel
from epimesa.compiled.random import uniform
from epimesa.disease.channels import Kind
from epimesa.disease.process import SHARE_TOLERANCE
from epimesa.engine.basics import append, fail, place_of, touch
from epimesa.engine.channels.windows import accepts
from epimesa.engine.counts.changes import count_outcome, count_plain, recount, tally
from epimesa.engine.formulas.evaluation import evaluate
from epimesa.engine.people.cases import open_case
from epimesa.engine.people.clocks import fetch_ahead, is_dying
from epimesa.engine.run import NONE, Fault, Run, Status
from epimesa.engine.travel.roads import destination


@kernel
def weigh_outcomes(run: Run, place: int, channel: int, row: int) -> None:
    """Put the probabilities of the channel's outcomes into `run.outcomes.shares`."""
    outcomes, total = run.outcomes, 0.0
    for outcome in range(run.channels.outcome_start[channel], run.channels.outcome_start[channel + 1]):
        outcomes.shares[outcome] = evaluate(run, outcomes.share[outcome], place, row, run.t)
        total += outcomes.shares[outcome]
    if abs(total - 1) > SHARE_TOLERANCE:
        fail(run, Fault.SHARES, channel, total)


@inline
def pick_outcome(run: Run, place: int, channel: int, row: int) -> int:
    first, last = run.channels.outcome_start[channel], run.channels.outcome_start[channel + 1] - 1
    if first == last:
        return first
    weigh_outcomes(run, place, channel, row)
    point = uniform(run.what)
    for outcome in range(first, last):
        point -= run.outcomes.shares[outcome]
        if point < 0:
            return outcome
    return last


@inline
def place_of_effect(run: Run, place: int, channel: int) -> int:
    """The place whose counts an event of this cell changes."""
    kind = run.channels.kind[channel]
    is_elsewhere = run.birthplace != NONE and (kind == Kind.BIRTH or kind == Kind.REPLACEMENT)
    return run.birthplace if is_elsewhere else place


@kernel
def bring_in(run: Run, origin: int, channel: int) -> None:
    """Add one tracked person, by a birth or an arrival."""
    place = place_of_effect(run, origin, channel)
    row = run.welcome(run, place, run.channels.kind[channel] != Kind.ARRIVAL)
    if row != NONE:
        outcome = run.channels.outcome_start[channel]
        count_outcome(run, place, outcome, 1)
        run.relocate(run, row, place, run.outcomes.target[outcome])


@inline
def infector_case(run: Run, channel: int, row: int) -> int:
    traced = run.cases.on and run.channels.kind[channel] == Kind.INFECTION
    return run.find_infector(run, channel, row) if traced else NONE


@inline
def move_person(run: Run, row: int, place: int, state: int, parent: int, layer: int) -> None:
    """Move a person's row; `parent` is the case that infected them in the layer, if one did."""
    if parent != NONE:
        open_case(run, row, place, parent, layer)
    run.relocate(run, row, place, state)


@inline
def _befall(run: Run, place: int, channel: int, row: int) -> None:
    outcome = pick_outcome(run, place, channel, row)
    parent = infector_case(run, channel, row)
    if run.status != Status.FAILED:
        count_outcome(run, place, outcome, 1)
        if row != NONE:
            move_person(run, row, place, run.outcomes.target[outcome], parent, run.contacts.chosen_layer)


@kernel
def _fire_in_full(run: Run, place: int, channel: int) -> None:
    if not run.tracked:
        _befall(run, place_of_effect(run, place, channel), channel, NONE)
    elif run.channels.source[channel] == NONE:
        bring_in(run, place, channel)
    else:
        row = run.pick(run, place, channel)
        if row == NONE:
            touch(run, place)
        else:
            _befall(run, place, channel, row)


@kernel
def hop_to(run: Run, place: int, channel: int, arrival: int) -> None:
    state, outcome = run.channels.source[channel], run.channels.outcome_start[channel]
    recount(run, place, arrival, state)
    tally(run, place, outcome, 1)
    if run.events.on:
        append(run, run.events, outcome, 1, place, arrival)
    if run.tracked:
        run.relocate(run, run.pick(run, place, channel), arrival, state)


@entry
def hop(run: Run, place: int, channel: int) -> None:
    arrival = destination(run, place, run.channels.source[channel])
    if arrival != NONE:
        hop_to(run, place, channel, arrival)


@inline
def fire(run: Run, place: int, channel: int) -> None:
    """Let a cell fire at the run's time. The places whose rates change are touched."""
    channels = run.channels
    if channels.plain[channel]:
        count_plain(run, place, channel, 1)
    elif channels.reads_time[channel] and not accepts(run, place, channel):
        return
    elif channels.kind[channel] == Kind.TRAVEL:
        run.hop(run, place, channel)
    else:
        _fire_in_full(run, place, channel)


@entry
def keep_appointment(run: Run) -> None:
    """End the stage, or the life, that is first in the calendar."""
    people, durations = run.people, run.durations
    row = people.calendar.next_item
    place = place_of(run, row)
    fetch_ahead(run)
    if not is_dying(people, row):
        _befall(run, place, people.stage_exit[row], row)
        return
    _befall(run, place, durations.first_death + people.state[row], row)
    if durations.replacement != NONE:
        bring_in(run, place, durations.replacement)
        touch(run, place)
        run.last_outcome = NONE
