"""What `Disease` and `Reactions` share: states, parameters and channels."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import ClassVar

from epimesa.disease.channels import Channel
from epimesa.disease.formula import TIME
from epimesa.disease.states import state_name
from epimesa.support.errors import EpimesaError, finite, unknown

# Branch probabilities may miss 1 by this much, for rounding.
SHARE_TOLERANCE = 1e-9


class Process:
    """An unchanging description of what can happen. A model takes its own copy of the parameters."""

    _read_once: ClassVar[Mapping[str, str]] = dict.fromkeys(["states", "channels"], "")

    def __init__(
        self, channels: Sequence[Channel], params: Mapping[str, float] | None, states: Iterable[str] | None
    ) -> None:
        self.channels = tuple(channels)
        self.states = _states(self.channels, states)
        self._params = checked_params(params or {}, self.states)
        check_values(self.channels, self._params)

    @property
    def params(self) -> Mapping[str, float]:
        """The parameters' values as declared. To change them in a model, set `model.params[name]`."""
        return MappingProxyType(self._params)

    @property
    def infected_states(self) -> tuple[str, ...]:
        """The states that are infectious, or will be without another infection."""
        return ()

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self).get("_params", ()) and name not in ("transitions", "reactions"):
            raise EpimesaError(f"{name} is a parameter, and no attribute; write model.params[{name!r}] = ...")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        events = "; ".join(channel.name for channel in self.channels)
        return f"{type(self).__name__}({events}{''.join(f', {k}={v:g}' for k, v in self.params.items())})"


def checked_params(params: Mapping[str, float], states: Sequence[str]) -> dict[str, float]:
    for name in params:
        if name in states or name == TIME:
            raise EpimesaError(f"The parameter {name!r} has the name of a state or of the time; rename it.")
        if isinstance(params[name], Mapping):
            raise EpimesaError(
                f"The parameter {name} is {params[name]!r:.60}; give a number. For a rate by group, give the "
                "groups a column, and let the rate read it, as in lambda recovery: recovery."
            )
    return {name: finite(value, f"The parameter {name}") for name, value in params.items()}


def check_values(channels: Iterable[Channel], params: Mapping[str, float]) -> None:
    """Refuse rates, durations and probabilities that these parameters make impossible.

    What also reads counts, features or the time is checked as the run meets it.
    """
    for channel in channels:
        settled = [each for each in channel.formulas() if each.follows_from(params)]
        for formula in settled:
            formula(params)
        if channel.duration and all(each in settled for each in channel.duration.arguments.values()):
            channel.duration._values(params)
        shares = [outcome.share for outcome in channel.outcomes]
        if all(each in settled for each in shares):
            check_shares(channel, sum(each(params) for each in shares if each))


def check_shares(channel: Channel, total: float) -> None:
    if not abs(total - 1) <= SHARE_TOLERANCE:
        raise EpimesaError(f"The probabilities of {channel.name} sum to {total:g}; make them sum to 1.")


def _states(channels: Sequence[Channel], declared: Iterable[str] | None) -> tuple[str, ...]:
    used: dict[str, int] = {}
    for channel in channels:
        used |= channel.reactants
        for outcome in channel.outcomes:
            used |= outcome.products
    states = tuple(dict.fromkeys(map(state_name, used if declared is None else declared)))
    for state in [*used, *(state for channel in channels for state in channel.by)]:
        if state not in states:
            raise unknown("state", state, states)
    if not states:
        raise EpimesaError("There are no states; give at least one transition or reaction, or states=.")
    if TIME in states:
        raise EpimesaError(f"A state cannot be called {TIME!r}, which names the time; rename it.")
    return states
