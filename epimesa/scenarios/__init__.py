"""Ready-made models, most of them from a paper. Each is a short example of the public API."""

from epimesa.scenarios.base import Control, Scenario

# By their name on the command line.
SCENARIOS: dict[str, type[Scenario]] = {}

__all__ = [
    "SCENARIOS",
    "Control",
    "Scenario",
]
