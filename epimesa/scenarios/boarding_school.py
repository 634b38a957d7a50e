"""Influenza in an English boarding school, 1978, after Malakhovskaia (2017)."""

from types import MappingProxyType

import pandas as pd

import epimesa as em
from epimesa.scenarios.base import Control, Scenario
from epimesa.support.errors import whole
from epimesa.support.seeds import RngLike

BOYS = 763
# Days 0 to 14: Table 2 of Malakhovskaia (2017), from the report in the British Medical Journal of 1978.
IN_BED = (1, 3, 7, 25, 72, 222, 282, 256, 233, 189, 123, 70, 25, 11, 4)


class BoardingSchool(Scenario):
    """SIR with infection at β·S·I among 763 boys, beside the numbers in bed (Malakhovskaia 2017).

    The default rates are the least-squares fit, rounded; the thesis simulates with 0.002 and 0.4. In a school
    of another `size`, `beta` is scaled by 763/size so that R₀ stays, and the data are left out.
    """

    title = "Influenza in a boarding school, 1978"
    look_for = (
        "From one case, about a quarter of the runs die out, so the agents' mean stays below the ODE. "
        "Start with ten cases and the two come together."
    )
    controls = MappingProxyType(
        {
            "beta": Control("Infection rate for each pair, a day", 0, 0.005, 0.00002),
            "gamma": Control("Recovery rate, a day", 0.05, 1.5, 0.01),
            "infected": Control("Infected at the start", 1, 50, 1),
        }
    )
    time_unit = "days"
    until = 14.0
    free = MappingProxyType({"beta": (0.0, 0.01), "gamma": (0.0, 2.0)})

    def __init__(
        self,
        *,
        beta: float = 0.00218,
        gamma: float = 0.45,
        infected: int = 1,
        size: int = BOYS,
        report_every: float = 1.0,
        scheduler: em.Scheduler | None = None,
        rng: RngLike = None,
    ) -> None:
        size = whole(size, "size", max(1, whole(infected, "infected")))
        rate = "beta" if size == BOYS else lambda beta, scale: beta * scale
        super().__init__(
            em.SIR(rate, gamma, params={"beta": beta} | ({} if size == BOYS else {"scale": BOYS / size})),
            initial={"S": size - infected, "I": infected},
            world=em.WellMixed("density"),
            scheduler=scheduler,
            report_every=report_every,
            rng=rng,
        )
        if size == BOYS:
            self.data = pd.DataFrame({"in_bed": IN_BED}, pd.Index(range(len(IN_BED)), float, name="time"))
            self.observe = {"in_bed": em.Prevalence("I")}
