"""The textbook diseases. A number becomes a parameter of the argument's name; a function is the rate."""

from collections.abc import Mapping

from epimesa.disease.disease import Disease
from epimesa.disease.formula import FormulaLike
from epimesa.disease.transitions import Infection, Transition

Params = Mapping[str, float] | None


class _Chain(Disease):
    """States passed in order: first by infection from I, then at plain rates."""

    def __init__(self, path: str, params: Params, **given: FormulaLike) -> None:
        numbers = {
            name: each for name, each in given.items() if not isinstance(each, str) and not callable(each)
        }
        first, *later = (name if name in numbers else each for name, each in given.items())
        super().__init__(
            Infection(path[0], path[1], by="I", rate=first),
            *(Transition(*step) for step in zip(path[1:-1], path[2:], later, strict=True)),
            params={**numbers, **(params or {})},
        )


class SI(_Chain):
    """Infection at rate `beta`, for life."""

    def __init__(self, beta: FormulaLike, *, params: Params = None) -> None:
        super().__init__("SI", params, beta=beta)


class SIS(_Chain):
    """Infection at rate `beta`, and recovery without immunity at rate `gamma`."""

    def __init__(self, beta: FormulaLike, gamma: FormulaLike, *, params: Params = None) -> None:
        super().__init__("SIS", params, beta=beta, gamma=gamma)


class SIR(_Chain):
    """Infection at rate `beta`, and recovery with immunity at rate `gamma`."""

    def __init__(self, beta: FormulaLike, gamma: FormulaLike, *, params: Params = None) -> None:
        super().__init__("SIR", params, beta=beta, gamma=gamma)


class SIRS(_Chain):
    """`SIR` in which immunity wanes at rate `omega`."""

    def __init__(
        self, beta: FormulaLike, gamma: FormulaLike, omega: FormulaLike, *, params: Params = None
    ) -> None:
        super().__init__("SIRS", params, beta=beta, gamma=gamma, omega=omega)


class SEIR(_Chain):
    """`SIR` with a latent state E, which is left at rate `sigma`."""

    def __init__(
        self, beta: FormulaLike, sigma: FormulaLike, gamma: FormulaLike, *, params: Params = None
    ) -> None:
        super().__init__("SEIR", params, beta=beta, sigma=sigma, gamma=gamma)


class SEIRS(_Chain):
    """`SEIR` in which immunity wanes at rate `omega`."""

    def __init__(
        self,
        beta: FormulaLike,
        sigma: FormulaLike,
        gamma: FormulaLike,
        omega: FormulaLike,
        *,
        params: Params = None,
    ) -> None:
        super().__init__("SEIRS", params, beta=beta, sigma=sigma, gamma=gamma, omega=omega)
