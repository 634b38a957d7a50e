"""Layers and contacts, as compiled code sees them."""

from epimesa.compiled.struct import Floats, Ints, Longs, Struct


class Pairs(Struct):
    """Infectious and susceptible neighbours, as they were when listed. `clock` counts changes of state."""

    infectious: int
    susceptible: int
    count: int
    capacity: int
    clock: int
    infector: Ints
    infectee: Ints
    listed: Longs  # by pair: the clock when it was listed
    changed: Longs  # by row: the clock at its last change
    draws: Longs  # a ring of random numbers that are yet to be used
    drawn: int


class Rows(Struct):
    """A sparse matrix whose rows can grow: row i has `other[k]` and `weight[k]` for k from `start[i]` to `end[i]`."""

    start: Longs
    end: Longs
    other: Ints
    weight: Floats


class Switches(Struct):
    """A `Timetable`, and how many of its changes have been made, counting on through its repeats."""

    count: int
    done: int
    period: float
    times: Floats
    forth: Longs
    back: Longs
    weights: Floats
    changes: Floats  # from the edge's weight before


class Clusters(Struct):
    """Cluster 0 stands for no cluster. Sums are by cluster and infection."""

    count: int
    of: Ints  # by row
    share: Floats  # what multiplies a member's shedding: 1, or 1 over the number of other members
    shedding: Floats
    shedders: Ints
    risk: Floats
    at_risk: Ints
    most: Floats  # by infection: bounds on any one member's shedding and risk
    trees: Floats  # by infection: over the clusters' shedding × risk × share


class Layer(Struct):
    number: int
    mixing: int
    weight: float
    contacts: Rows  # whom each person exposes, or the members of each cluster
    exposers: Rows  # who exposes each person, or each group
    weighted: bool  # whether any edge's weight differs from 1
    switches: Switches
    clusters: Clusters
    exposure: Floats  # in this fixed step: by infection and place if it is shared, and by row if it is asked
    isolated_until: Floats  # by row
    next: "Layer"


class Loads(Struct):
    """Infectiousness that is each person's own. Its tables are by channel and state."""

    in_use: bool
    formula: Longs
    varies: Longs  # whether it changes as time passes
    kept_from: Longs  # where its samples are kept, if it is the same curve for everybody
    kept: Floats
    bounded_until: float
    amount: Floats  # by infection and row: the load, its mean over a fixed step, or a bound on it


class Contacts(Struct):
    layer_count: int
    first: Layer
    in_steps: bool
    by_contact: bool  # whether any layer is not shared
    has_graphs: bool
    has_clusters: bool
    is_asked: bool
    isolating: bool  # whether anybody has ever been isolated
    vary: bool  # whether loads or edges change as time passes
    thinned: bool  # whether an infection in exact time is only a proposal, until its infector is known
    follow_people: bool  # whether `withdraw` and `contribute` must hear of each change to a person
    are_summed: bool  # whether `expose` must be called at each fixed step
    paired: bool  # whether `pairs` stands in for the exposures
    pairs: Pairs
    loads: Loads
    watchers: Rows  # by group: the groups whose exposure reads it
    infection_count: int
    slot: Longs  # by channel: which of the infections it is
    exposure: (
        Floats  # by infection and row: on graphs in exact time, and in all that is not shared in fixed steps
    )
    exposers: Ints
    shared: Floats  # in this fixed step, by infection and place
    any_exposed: Longs  # in this fixed step, by infection
    infectious: Floats  # scratch, by place
    prevalence: Floats  # the same
    at_risk: Ints  # scratch, for the edges of one person
    isolated_until: Floats  # by row: in any layer or in none
    chosen_infector: int
    chosen_layer: int
