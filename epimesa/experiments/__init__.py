"""Many runs: ensembles, policies and sweeps, on threads, processes or a cluster.

It imports `model` and what lies below that.
"""

from epimesa.experiments.ensembles import ensemble
from epimesa.experiments.herd_size import largest_herd
from epimesa.experiments.policies import PolicyComparison, compare_policies
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.sweeps import sweep

__all__ = ["Ensemble", "PolicyComparison", "compare_policies", "ensemble", "largest_herd", "sweep"]
