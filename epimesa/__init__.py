"""Agent-based epidemic models on Mesa. The names here, and `epimesa.scenarios`, are the public API."""

from epimesa import waves
from epimesa.agents.demography import Demography
from epimesa.agents.feature import Feature
from epimesa.agents.person import Person
from epimesa.agents.population import Population
from epimesa.calibration.cases import read_cases
from epimesa.calibration.comparison import Comparison, compare
from epimesa.calibration.master import MasterEquation, master_equation
from epimesa.calibration.mean_field import mean_field
from epimesa.calibration.reproduction import r0
from epimesa.disease.disease import Disease
from epimesa.disease.durations import Exponential, Fixed, Gamma, LogNormal, Normal, Weibull
from epimesa.disease.presets import SEIR, SEIRS, SI, SIR, SIRS, SIS
from epimesa.disease.reactions import Reaction, Reactions
from epimesa.disease.transitions import Infection, Transition
from epimesa.errors import EpimesaError, UnsupportedError
from epimesa.experiments.ensemble import ensemble
from epimesa.experiments.herd_size import largest_herd
from epimesa.experiments.runs import Ensemble
from epimesa.model import EpidemicModel
from epimesa.modelling.actions import AddPeople, MovePeople, SetCounts, SetParameters, Vaccinate
from epimesa.modelling.interventions import At, Every, When
from epimesa.modelling.quarantine import Quarantine
from epimesa.results.eradication import one_step_eradication
from epimesa.results.observables import Cumulative, Incidence, Prevalence
from epimesa.results.result import Result
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.direct import DirectMethod
from epimesa.schedulers.first_reaction import FirstReaction
from epimesa.schedulers.fixed_step.scheduler import FixedStep
from epimesa.schedulers.gillespie import Gillespie
from epimesa.schedulers.next_reaction import NextReaction
from epimesa.schedulers.rejection import RejectionMethod
from epimesa.worlds.base import World
from epimesa.worlds.cities import Cities, City, Diffusion, DirectedFlight, IncreasedDiffusion, TravelRule
from epimesa.worlds.network.world import ContactNetwork
from epimesa.worlds.torus.movement import Movement, RandomWalk, Stationary, Teleport
from epimesa.worlds.torus.world import Torus
from epimesa.worlds.well_mixed import WellMixed

__all__ = [
    "SEIR",
    "SEIRS",
    "SI",
    "SIR",
    "SIRS",
    "SIS",
    "AddPeople",
    "At",
    "Cities",
    "City",
    "Comparison",
    "ContactNetwork",
    "Cumulative",
    "Demography",
    "Diffusion",
    "DirectMethod",
    "DirectedFlight",
    "Disease",
    "Ensemble",
    "EpidemicModel",
    "EpimesaError",
    "Every",
    "Exponential",
    "Feature",
    "FirstReaction",
    "Fixed",
    "FixedStep",
    "Gamma",
    "Gillespie",
    "Incidence",
    "IncreasedDiffusion",
    "Infection",
    "LogNormal",
    "MasterEquation",
    "MovePeople",
    "Movement",
    "NextReaction",
    "Normal",
    "Person",
    "Population",
    "Prevalence",
    "Quarantine",
    "RandomWalk",
    "Reaction",
    "Reactions",
    "RejectionMethod",
    "Result",
    "Scheduler",
    "SetCounts",
    "SetParameters",
    "Stationary",
    "Teleport",
    "Torus",
    "Transition",
    "TravelRule",
    "UnsupportedError",
    "Vaccinate",
    "Weibull",
    "WellMixed",
    "When",
    "World",
    "compare",
    "ensemble",
    "largest_herd",
    "master_equation",
    "mean_field",
    "one_step_eradication",
    "r0",
    "read_cases",
    "waves",
]
