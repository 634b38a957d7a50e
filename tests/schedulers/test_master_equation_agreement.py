"""Every scheduler against the master equation, which shares none of their code."""

import numpy as np
import pytest

import epimesa as em
from tests.harness import PythonDirect, assert_law, exact_and_fine, last_counts, runs_of

SYSTEMS = {
    "SEIRS": (em.SEIRS(3, 2, 1, 0.5), {"S": 7, "I": 2}),
    "seasonal": (em.SIS(lambda t: 2 + 2 * np.sin(3 * t), lambda I: 1 + 2 / I), {"S": 9, "I": 3}),
    "dimers": (
        em.Reactions(em.Reaction({"I": 2}, {"D": 1}, 0.1), em.Reaction({"D": 1}, {"I": 2}, 1)),
        {"I": 14},
    ),
}


def check(system, scheduler, runs=4000):
    model = em.EpidemicModel(*SYSTEMS[system], scheduler=scheduler, report_every=2)
    law = em.master_equation(model).distribution(2, "I")
    assert_law(last_counts(runs_of(model, runs, 2))["I"], law.reindex(range(15), fill_value=0).to_numpy())


@exact_and_fine
@pytest.mark.parametrize("system", SYSTEMS)
def test_the_law_of_a_count(system, scheduler):
    check(system, scheduler)


class Hasty(PythonDirect):
    """Wrong on purpose: every wait is a third too short."""

    def next_event(self, propensities, rng):
        return super().next_event(1.5 * propensities, rng)


@pytest.mark.slow
def test_a_wrong_scheduler_fails():
    check("SEIRS", PythonDirect(), 1500)
    with pytest.raises(AssertionError):
        check("SEIRS", Hasty(), 1500)
