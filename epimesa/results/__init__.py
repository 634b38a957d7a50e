"""What runs give back. These are plain data, and know nothing of models.

It imports `disease`, for the laws of delays, and what lies below that.
"""

from epimesa.results.eradication import one_step_eradication
from epimesa.results.observables import Cumulative, Incidence, Prevalence
from epimesa.results.result import Result

__all__ = ["Cumulative", "Incidence", "Prevalence", "Result", "one_step_eradication"]
