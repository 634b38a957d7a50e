"""Models against equations and against data: comparisons, the β–r correspondence, fits and posteriors.

It imports `equations` and what lies below that.
"""

from epimesa.calibration.beta_radius import correspondence
from epimesa.calibration.comparison import Comparison, compare
from epimesa.calibration.feedback import CalibrationWarning
from epimesa.calibration.inference.bayes import sample_posterior
from epimesa.calibration.inference.estimates import Fit, rank_fits
from epimesa.calibration.inference.fitting import fit
from epimesa.calibration.inference.noise import Gaussian, NegativeBinomial, Poisson
from epimesa.calibration.particles.filtered import Filtered, particle_filter
from epimesa.calibration.posterior import Posterior
from epimesa.calibration.sampling.samplers import DRAM, AdaptiveMetropolis, DelayedRejection, Metropolis

__all__ = [
    "DRAM",
    "AdaptiveMetropolis",
    "CalibrationWarning",
    "Comparison",
    "DelayedRejection",
    "Filtered",
    "Fit",
    "Gaussian",
    "Metropolis",
    "NegativeBinomial",
    "Poisson",
    "Posterior",
    "compare",
    "correspondence",
    "fit",
    "particle_filter",
    "rank_fits",
    "sample_posterior",
]
