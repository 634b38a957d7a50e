"""Malakhovskaia (2017): MCMC, and Gillespie's method against fixed steps, for a boarding school."""

from epimesa.report.malakhovskaia import agents, inference, step_error, timing
from epimesa.report.study import Paper, Size

PAPER = Paper(
    "malakhovskaia",
    "Malakhovskaia 2017",
    "Modelling approaches for epidemiological models",
    "SIR with infection at β·S·I is fitted by MCMC to the influenza of 1978 in a boarding school of 763 boys, and "
    "then simulated with β = 0.002 and γ = 0.4, exactly and in fixed steps. A virus among seals shows what deaths "
    "alone cannot identify. The scenarios are boarding-school and seal-virus.",
    {
        "Seals, from simulated deaths": inference.seals,
        "The school's fit and posterior": inference.school,
        "Agents in fixed steps": agents.fixed_steps,
        "Gillespie's method": agents.gillespie,
        "The time between events": agents.gaps,
        "Timing tables": timing.tables,
        "Fixed-step error against dt": step_error.against_dt,
    },
    {"Figure 4 and Tables 1 and 3": "a diagram, and lists of symbols and of update rules."},
    {Size.DEFAULT: 1, Size.FULL: 1},
)
