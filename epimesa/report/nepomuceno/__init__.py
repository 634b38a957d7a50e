"""Nepomuceno, Takahashi and Aguirre (2016): an individual-based model, and eradication by chance."""

from epimesa.report.nepomuceno import eradication, experiments
from epimesa.report.study import Paper, Size

PAPER = Paper(
    "nepomuceno",
    "Nepomuceno et al. 2016",
    "Individual-based model (IBM): an alternative framework for epidemiological compartment models",
    "SIR with births and deaths, in which each individual's lifespan (mean 60 years) and length of infection (mean 3) "
    "are drawn once. In each step of Δt = 0.1 a susceptible meets one other, and falls ill with probability β·Δt if "
    "that one is infected. We correct two slips in the appendix: it infects when x > β·Δt, and runs the infection "
    "clock of the recovered. The scenario is herd.",
    {
        "The population as a matrix": experiments.matrix,
        "Growth and migration": experiments.migration,
        "Individuals against the ODE": experiments.against_ode,
        "Eradication within one step": eradication.one_step,
        "Eradication in a herd": eradication.herds,
    },
    {"Figures 2 and 3 and Table 1": "flowcharts, and a list of symbols."},
    {Size.DEFAULT: 1, Size.FULL: 1},
)
