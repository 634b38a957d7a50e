"""Ready-made models, most of them from a paper. Each is a short example of the public API."""

from epimesa.scenarios.base import Control, Scenario
from epimesa.scenarios.panic_chain import PanicChain
from epimesa.scenarios.panic_network import PanicNetwork

# By their name on the command line.
SCENARIOS: dict[str, type[Scenario]] = {
    "panic-chain": PanicChain,
    "panic-network": PanicNetwork,
}

__all__ = [
    "SCENARIOS",
    "Control",
    "PanicChain",
    "PanicNetwork",
    "Scenario",
]
