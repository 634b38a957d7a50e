"""Influenza in an English boarding school, 1978, after Malakhovskaia (2017)."""

from types import MappingProxyType

import pandas as pd

import epimesa as em
from epimesa.scenarios.base import Control, Experiment, Scenario
from epimesa.scenarios.claims import gap_from_equations, peak, peak_time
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
        "Influenza passes among 763 boys, who all mix with each other. "
        "The points are the numbers who were in bed each day."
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
    why_no_data = "The numbers in bed are drawn only for the real school, of 763 boys."
    experiments = (
        Experiment(
            "One case, many times",
            "About a quarter of the outbreaks die out early, so the mean of the runs stays far below the "
            "equations' peak.",
            runs=1000,
            check=lambda runs: 0.2 < (runs.final_sizes < 76).mean() < 0.33 and runs.mean()["I"].max() < 200,
        ),
        Experiment(
            "Ten cases, many times",
            "Hardly any die out now, and the mean of the runs comes close to the equations.",
            {"infected": 10},
            runs=1000,
            check=lambda runs: (runs.final_sizes < 76).mean() < 0.01 and gap_from_equations(runs) < 0.1,
        ),
        Experiment(
            "Halve the infection rate",
            "The peak comes later and is less than half as high, but most boys still catch it.",
            {"infected": 10, "beta": 0.00109},
            baseline={"infected": 10},
            until=30,
            check=lambda run, usual: (
                peak_time(run) > peak_time(usual)
                and peak(run) < peak(usual) / 2
                and run.final_size > BOYS / 2
            ),
        ),
    )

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
