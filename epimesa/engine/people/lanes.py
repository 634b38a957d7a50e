"""Deciding for which channels people differ, and laying out the sum trees that pick among them."""

import numpy as np

from epimesa.disease.channels import Kind
from epimesa.engine.people.weights import Lane
from epimesa.engine.run import NONE, Run
from epimesa.engine.system import System
from epimesa.support.memory import scattered_zeros


def lay_lanes(run: Run, system: System) -> None:
    """Give a lane to each way in which people differ for a channel. The trees are left empty."""
    people, channels, contacts = run.people, run.channels, run.contacts
    infects = channels.kind == Kind.INFECTION
    differs = (channels.personal_rate != NONE) | (infects & (people.susceptibility != NONE))
    own_ends = [
        any(o.share and o.share.reads(system.personal_names) for o in c.outcomes) for c in system.channels
    ]
    channels.personal = (
        differs | (infects & (contacts.by_contact or contacts.isolating)) | np.array(own_ends, bool)
    )
    has_shared, is_exact = (
        any(layer.is_shared for layer in system.geography.layers),
        not contacts.in_steps,
    )
    # Fixed steps draw for each person in turn, and need no sums of their risks.
    needed = {
        Lane.RISK: differs & (has_shared | ~infects) & is_exact,
        Lane.EXPOSED_RISK: infects & (is_exact and contacts.has_graphs and not contacts.paired),
        Lane.SHEDDING: infects & (has_shared and (people.infectiousness != NONE or contacts.loads.in_use)),
    }
    lanes = [(kind, k) for kind, mask in needed.items() for k in np.flatnonzero(mask).tolist()]
    tables = dict(zip(needed, (channels.lane, channels.exposed_lane, channels.shedding_lane), strict=True))
    for table in tables.values():
        table[:] = NONE
    for lane, (kind, k) in enumerate(lanes):
        tables[kind][k] = lane
    weighed = [
        system.channels[k].by if kind is Lane.SHEDDING else system.channels[k].reactants for kind, k in lanes
    ]
    people.assign(
        lane_count=len(lanes),
        lane_channel=[k for _, k in lanes],
        lane_kind=[kind for kind, _ in lanes],
        lane_states=[state in states for states in weighed for state in system.states],
        lane_size=2 * len(people.members),
        lanes=scattered_zeros(2 * len(people.members) * len(lanes), np.float64),
    )
