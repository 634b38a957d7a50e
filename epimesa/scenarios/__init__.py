"""Ready-made models, most of them from a paper. Each is a short example of the public API."""

from epimesa.scenarios.adaptive_network import AdaptiveNetwork
from epimesa.scenarios.age_groups import AgeGroups
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.boarding_school import BoardingSchool
from epimesa.scenarios.contact_network import NetworkOutbreak
from epimesa.scenarios.herd import Herd
from epimesa.scenarios.panic_chain import PanicChain
from epimesa.scenarios.panic_network import PanicNetwork
from epimesa.scenarios.san_francisco import SanFrancisco
from epimesa.scenarios.seal_virus import SealVirus
from epimesa.scenarios.teleport import Teleporting
from epimesa.scenarios.town import Town

# By their name on the command line.
SCENARIOS: dict[str, type[Scenario]] = {
    "boarding-school": BoardingSchool,
    "seal-virus": SealVirus,
    "san-francisco": SanFrancisco,
    "herd": Herd,
    "panic-chain": PanicChain,
    "panic-network": PanicNetwork,
    "teleport": Teleporting,
    "contact-network": NetworkOutbreak,
    "adaptive-network": AdaptiveNetwork,
    "town": Town,
    "age-groups": AgeGroups,
}

__all__ = [
    "SCENARIOS",
    "AdaptiveNetwork",
    "AgeGroups",
    "BoardingSchool",
    "Control",
    "Experiment",
    "Herd",
    "NetworkOutbreak",
    "PanicChain",
    "PanicNetwork",
    "SanFrancisco",
    "Scenario",
    "SealVirus",
    "Teleporting",
    "Town",
]
