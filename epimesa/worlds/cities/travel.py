"""Travel rules: how often people hop to a neighbouring city, and how fear changes that (Brune 2008)."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from epimesa.compiled.functions import CompiledWithAttributes
from epimesa.disease.formula import Formula, FormulaLike
from epimesa.disease.process import Process
from epimesa.disease.states import as_name
from epimesa.engine.geography import SparseRows, Travel
from epimesa.support.errors import EpimesaError, finite, fraction, unknown, whole
from epimesa.worlds.cities.roads import sight_along

States = str | Iterable[str] | None

RATE, STRENGTH = "travel_rate", "strength"


class TravelRule(CompiledWithAttributes):
    """Everyone hops to each neighbour at `rate` × the edge's weight; for those who panic, times `factor`.

    To write a rule, subclass this and define `factor`, which is compiled:

        class StayAway(TravelRule):
            def factor(self, here, there, strength):
                return 1 / (1 + strength * there)

    Args:
        rate: A number, a parameter's name, or a function of parameters and `t`. A number becomes the
            model's parameter `travel_rate`.
        strength: The same; a number becomes the parameter `strength`.
        who: The states that panic; by default all that travel.
        ramp: Two times between which the strength rises evenly from zero to its full value.
        stay: States that never travel, such as the dead.
        alarm: The states that frighten people; by default the infectious ones.
        lookahead: How many hops ahead people look. `there` is then a mean over the cities on the way.
        discount: What each further hop multiplies a city's weight in that mean by.
    """

    # True promises that the factor never falls as `here` or `strength` grows, nor rises as `there` grows.
    monotone: ClassVar[bool] = False

    _read_once: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["who", "stay", "alarm", "ramp", "lookahead", "discount"], ""
    )

    def __init__(
        self,
        rate: FormulaLike = 1.0,
        strength: FormulaLike = 1.0,
        who: States = None,
        *,
        ramp: tuple[float, float] | None = None,
        stay: States = None,
        alarm: States = None,
        lookahead: int = 1,
        discount: float = 1.0,
    ) -> None:
        self._rate = Formula(rate, "The rate of travel")
        self._strength = Formula(strength, "The strength of panic")
        self.who, self.stay, self.alarm = _names(who, "who"), _names(stay, "stay"), _names(alarm, "alarm")
        self.ramp = None if ramp is None else _checked_ramp(ramp, self._strength)
        self.lookahead, self.discount = whole(lookahead, "lookahead", 1), fraction(discount, "discount")

    def factor(self, here: float, there: float, strength: float) -> float:
        """What multiplies a panicking person's rate along one road: a finite number, zero or more.

        `here` and `there` are I/N₀ at the road's two ends. Leave out the arguments that you do not need;
        further ones name the model's parameters.
        """
        raise NotImplementedError

    @property
    def rate(self) -> FormulaLike:
        return self._rate.written

    @property
    def strength(self) -> FormulaLike:
        return self._strength.written

    @property
    def _params(self) -> dict[str, float]:
        given = {RATE: self.rate, STRENGTH: self.strength}
        return {name: value for name, value in given.items() if isinstance(value, float)}

    @property
    def _is_monotone(self) -> bool:
        """A promise about one factor says nothing about a subclass's."""
        owner = next(vars(kind) for kind in type(self).__mro__ if {"factor", "monotone"} & set(vars(kind)))
        return bool(vars(self).get("monotone", owner.get("monotone", False)))

    def _travel(self, process: Process, roads: SparseRows) -> Travel:
        """The rule as data, for this disease and these roads."""
        self._check(process)
        travelling = tuple(state for state in process.states if state not in (self.stay or ()))
        infectious = {state for channel in process.channels for state in channel.by}
        calm = Travel(
            roads,
            Formula(RATE, self._rate.what) if RATE in self._params else self._rate,
            travelling,
            alarming=self.alarm or tuple(state for state in process.states if state in infectious),
        )
        panicking = travelling if self.who is None else self.who
        if not panicking:
            return calm
        if type(self).factor is TravelRule.factor:
            raise EpimesaError(f"{type(self).__name__} must define factor(self, here, there, strength).")
        if "strength" in getattr(getattr(self.factor, "__code__", None), "co_names", ()):
            raise EpimesaError(
                f"{type(self).__name__}.factor reads self.strength, which does not follow a run. "
                "Use its argument instead, as in factor(self, here, there, strength)."
            )
        factor = Formula(self.factor, "The travel rule's factor")
        looks = factor.reads(["there"])
        if self.lookahead > 1 and not looks:
            raise EpimesaError(
                f"{self!r} never looks at other cities; leave out lookahead, or use DirectedFlight."
            )
        sight = sight_along(roads, self.lookahead, self.discount) if looks else None
        return Travel(
            roads,
            calm.rate,
            travelling,
            panicking,
            calm.alarming,
            factor,
            self._strength_in_time(),
            sight,
            self._is_monotone,
        )

    def _strength_in_time(self) -> Formula:
        if STRENGTH not in self._params:
            return self._strength
        return Formula(_ramped(*self.ramp) if self.ramp else STRENGTH, self._strength.what)

    def _check(self, process: Process) -> None:
        for option in ("who", "stay", "alarm"):
            for state in getattr(self, option) or ():
                if state not in process.states:
                    raise unknown("state", state, process.states, f"in the travel rule's {option}")
        for state in set(self.who or ()) & set(self.stay or ()):
            raise EpimesaError(f"The travel rule has {state!r} in both who and stay; take it out of one.")
        for name in self._params.keys() & {*process.params, *process.states}:
            raise EpimesaError(
                f"The disease has a {name!r} of its own, and the travel rule's number takes that name too. "
                "Rename the disease's, or give the rule a parameter's name in place of the number."
            )

    def _shown(self) -> dict[str, Any]:
        defaults = {"lookahead": 1, "discount": 1}
        options = {
            name: value
            for name, value in vars(self).items()
            if not name.startswith("_") and value != defaults.get(name)
        }
        return {"rate": self._rate, "strength": self._strength, **options}

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self._shown().items())
        return f"{type(self).__name__}({shown})"


class Diffusion(TravelRule):
    """Nobody panics: everyone but the states in `stay` hops to each neighbour at `rate` × the edge's weight."""

    def __init__(self, rate: FormulaLike = 1.0, *, stay: States = None) -> None:
        super().__init__(rate, 0.0, who=(), stay=stay)

    @property
    def _params(self) -> dict[str, float]:
        return {name: value for name, value in super()._params.items() if name != STRENGTH}

    def _shown(self) -> dict[str, Any]:
        return {name: value for name, value in super()._shown().items() if name not in ("strength", "who")}


class IncreasedDiffusion(TravelRule):
    """People leave an infected city faster, in any direction: the factor is 1 + strength × Iᵢ/N₀."""

    monotone = True

    def factor(self, here: float, strength: float) -> float:  # type: ignore[override]
        return 1 + strength * here


class DirectedFlight(TravelRule):
    """People flee to cities with less infection: the factor is 1 + strength × max(0, Iᵢ/N₀ − Iⱼ/N₀)."""

    monotone = True

    def factor(self, here: float, there: float, strength: float) -> float:
        return 1 + strength * max(0.0, here - there)


def _ramped(start: float, end: float) -> Callable[[float, float], float]:
    return lambda strength, t: strength * min(max((t - start) / (end - start), 0.0), 1.0)


def _checked_ramp(ramp: Any, strength: Formula) -> tuple[float, float]:
    if not isinstance(strength.written, float):
        raise EpimesaError(
            "ramp= needs a strength that is a number. Leave it out, and let the strength read t."
        )
    is_pair = isinstance(ramp, tuple | list) and len(ramp) == 2
    if not is_pair or finite(ramp[0], "The start of the ramp") >= finite(ramp[1], "The end of the ramp"):
        raise EpimesaError(f"ramp is {ramp!r}; give a start and a later end, as in ramp=(10, 20).")
    return float(ramp[0]), float(ramp[1])


def _names(states: States, option: str) -> tuple[str, ...] | None:
    if states is None:
        return None
    states = as_name(states)
    if not isinstance(states, Iterable):
        raise EpimesaError(f"{option} is {states!r}; give a list of states, as in {option}=['S'].")
    return (states,) if isinstance(states, str) else tuple(dict.fromkeys(map(as_name, states)))
