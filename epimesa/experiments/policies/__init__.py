"""Paired runs under named lists of interventions, and what each list averts."""

from epimesa.experiments.policies.comparison import PolicyComparison
from epimesa.experiments.policies.running import compare_policies

__all__ = ["PolicyComparison", "compare_policies"]
