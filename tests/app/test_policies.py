"""The page that compares policies, without a browser."""

import pandas as pd
import pytest

import epimesa as em
from tests.app.models import Plain
from tests.app.playing import app_with, findings_of


def page_with(**values):
    page = app_with(Plain).pages["policies"]
    page.values = {f"{name.replace('_', ' ')} of Plain": each for name, each in values.items()} | {"runs": 40}
    return page


def test_the_page_gives_the_comparison_that_python_gives():
    page = page_with(
        policies=3, measure="infected at the peak", percent_C=50, start_C=1, end_C=6, value_beta_C=0.2
    )
    halve, back = em.SetParameters(beta=0.45), em.SetParameters(beta=0.9)
    policies = {
        "no policy": [],
        "A: vaccinate 30% at 4": [em.At(4, em.Vaccinate(0.3))],
        "B: beta = 0.45 from 4": [em.At(4, halve)],
        "C: vaccinate 50% at 1, beta = 0.2 from 1 to 6": [
            em.At(1, em.Vaccinate(0.5)),
            em.At(1, em.SetParameters(beta=0.2)),
            em.At(6, back),
        ],
    }
    study = em.compare_policies(Plain(rng=3), policies, 40, measure=em.Prevalence("I"), rng=3, progress=False)
    findings = findings_of(page)
    pd.testing.assert_frame_equal(findings.data["outcomes"](), study.outcomes())
    assert findings.headline.startswith("Policy C leaves the fewest infected at the peak")


def test_a_policy_that_harms_is_not_called_the_best():
    findings = findings_of(page_with(policies=1, percent_A=0, parameter_A="beta", value_beta_A=3))
    assert findings.headline == "No policy lowers the mean number of infections."


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"percent_A": 0}, "Policy A does nothing"),
        ({"percent_A": 120}, "from 0 to 100"),
        ({"start_B": 20}, "Policy B begins at t = 20"),
        ({"end_B": 3}, "give a time after 4"),
    ],
)
def test_a_mistake_names_its_policy(values, message):
    with pytest.raises(em.EpimesaError, match=message):
        page_with(**values).start()
