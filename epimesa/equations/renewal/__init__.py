"""The mean field of stages and lives whose lengths follow any law: renewal equations.

As in a run, a duration is settled on entry. Whoever enters a timed state is spread over the cells of a time
grid by when they are due to leave, and each cell lets its people out at a rate that is linear in time. Until
then they are passengers: they share the state's other exits and its travel. People who enter at one instant
and are due at another are kept apart, and leave exactly then.

Groups whose laws differ have a clock each, and people stay on it when they change group. A load is booked like
an exit that nobody takes, so its flow is the summed infectiousness of the people on the clock.

A lifespan is a clock too, whose passengers are whole *layers*: copies of the counts and the stages' rows
that hold only the people due to die in one cell. Layer 0 holds everybody.
"""
