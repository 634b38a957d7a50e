"""The default scheduler, which chooses among the exact methods."""

from epimesa.engine.setup import Loop
from epimesa.engine.system import System
from epimesa.schedulers.base import Scheduler
from epimesa.schedulers.direct import DirectMethod
from epimesa.schedulers.next_reaction import NextReaction
from epimesa.schedulers.rejection import RejectionMethod

_MANY_CHANNELS = 32


class Gillespie(Scheduler):
    """Exact, by the fastest method that fits the model. The choice depends on the model's structure alone."""

    def _method(self, system: System) -> Scheduler:
        if system.place_count > 1:
            return RejectionMethod()
        if len(system.rate_channels) > _MANY_CHANNELS:
            return NextReaction()
        reads_counts = any(
            each.rate and each.rate.reads(system.count_names({})) for each in system.rate_channels
        )
        return DirectMethod() if reads_counts or system.geography.by_contact else RejectionMethod()

    def _loop(self, system: System) -> Loop:
        return self._method(system)._loop(system)
