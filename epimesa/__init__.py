"""Agent-based epidemic models on Mesa. The names here, and `epimesa.scenarios`, are the public API."""

from epimesa import waves
from epimesa.agents.demography import Demography
from epimesa.agents.feature import Feature
from epimesa.agents.person import Person
from epimesa.agents.population import Population
from epimesa.calibration.cases import read_cases
from epimesa.calibration.comparison import Comparison, compare
from epimesa.calibration.contacts.radius import beta_from_radius, radius_from_beta
from epimesa.calibration.correspondence import correspondence
from epimesa.calibration.feedback import CalibrationWarning
from epimesa.calibration.inference.bayes import sample_posterior
from epimesa.calibration.inference.estimates import Fit, rank_fits
from epimesa.calibration.inference.fitting import fit
from epimesa.calibration.inference.noise import Gaussian, NegativeBinomial, Poisson
from epimesa.calibration.master import MasterEquation, master_equation
from epimesa.calibration.mean_field import mean_field
from epimesa.calibration.posterior import Posterior
from epimesa.calibration.reproduction import r0
from epimesa.calibration.sampling.samplers import DRAM, AdaptiveMetropolis, DelayedRejection, Metropolis
from epimesa.disease.disease import Disease
from epimesa.disease.durations import Exponential, Fixed, Gamma, LogNormal, Normal, Weibull
from epimesa.disease.presets import SEIR, SEIRS, SI, SIR, SIRS, SIS
from epimesa.disease.reactions import Reaction, Reactions
from epimesa.disease.transitions import Infection, Transition
from epimesa.errors import EpimesaError, UnsupportedError
from epimesa.experiments.ensemble import ensemble
from epimesa.experiments.herd_size import largest_herd
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.sweeps import sweep
from epimesa.loading import load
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
    "DRAM",
    "SEIR",
    "SEIRS",
    "SI",
    "SIR",
    "SIRS",
    "SIS",
    "AdaptiveMetropolis",
    "AddPeople",
    "At",
    "CalibrationWarning",
    "Cities",
    "City",
    "Comparison",
    "ContactNetwork",
    "Cumulative",
    "DelayedRejection",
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
    "Fit",
    "Fixed",
    "FixedStep",
    "Gamma",
    "Gaussian",
    "Gillespie",
    "Incidence",
    "IncreasedDiffusion",
    "Infection",
    "LogNormal",
    "MasterEquation",
    "Metropolis",
    "MovePeople",
    "Movement",
    "NegativeBinomial",
    "NextReaction",
    "Normal",
    "Person",
    "Poisson",
    "Population",
    "Posterior",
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
    "beta_from_radius",
    "compare",
    "correspondence",
    "ensemble",
    "fit",
    "largest_herd",
    "load",
    "master_equation",
    "mean_field",
    "one_step_eradication",
    "r0",
    "radius_from_beta",
    "rank_fits",
    "read_cases",
    "sample_posterior",
    "sweep",
    "waves",
]
