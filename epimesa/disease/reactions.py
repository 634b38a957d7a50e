"""General reaction networks, on counts alone."""

from collections.abc import Iterable, Mapping

from epimesa.disease.channels import Channel, Kind, Outcome
from epimesa.disease.formula import Formula, FormulaLike
from epimesa.disease.process import Process
from epimesa.disease.states import state_name
from epimesa.support.errors import EpimesaError, whole


class Reaction:
    """Turn `reactants` into `products`, each a mapping from species to how many.

    `rate` multiplies the number of ways to pick the reactants; `propensity` gives the whole instead.
    Either way, a reaction cannot fire while a reactant is missing.
    """

    def __init__(
        self,
        reactants: Mapping[str, int],
        products: Mapping[str, int],
        rate: FormulaLike | None = None,
        *,
        propensity: FormulaLike | None = None,
    ) -> None:
        reactants, products = _side(reactants), _side(products)
        name = f"{_text(reactants)} → {_text(products)}"
        if rate is not None and propensity is None:
            kind, formula = Kind.REACTION, Formula(rate, f"The rate of {name}")
        elif propensity is not None and rate is None:
            kind, formula = Kind.PROPENSITY, Formula(propensity, f"The propensity of {name}")
        else:
            raise EpimesaError(f"Give the reaction {name} either rate= or propensity=, and not both.")
        self.channel = Channel(name, kind, reactants, (Outcome(name, products),), formula)

    def __repr__(self) -> str:
        return f"Reaction({self.channel.name}, {self.channel.rate!r})"


class Reactions(Process):
    """A reaction network. It stands where a disease stands, but has counts only, and no agents.

    A run is refused as exploding once a count passes `max_count`: by default 100 million, or 100
    times the initial total if that is more.
    """

    def __init__(
        self,
        *reactions: Reaction,
        params: Mapping[str, float] | None = None,
        states: Iterable[str] | None = None,
        max_count: int | None = None,
    ) -> None:
        for reaction in reactions:
            if not isinstance(reaction, Reaction):
                raise EpimesaError(f"Reactions is made of Reaction objects, not {reaction!r}.")
        self.reactions = reactions
        self.max_count = None if max_count is None else whole(max_count, "max_count", 1)
        super().__init__([reaction.channel for reaction in reactions], params, states)


def _side(species: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(species, Mapping):
        raise EpimesaError(
            f"A side of a reaction is {species!r}; give a mapping such as {{'P': 2}}, or {{}}."
        )
    numbers = {
        state_name(name): whole(n, f"The number of {name} in a reaction") for name, n in species.items()
    }
    return {name: number for name, number in numbers.items() if number}


def _text(species: Mapping[str, int]) -> str:
    return " + ".join(name if number == 1 else f"{number} {name}" for name, number in species.items()) or "∅"
