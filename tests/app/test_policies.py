"""The page that compares policies, without a browser."""

import pandas as pd
import pytest

import epimesa as em
from epimesa.app.pages.policy_findings import headline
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
    assert "The peak counts I." in findings.notes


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


def test_policies_that_are_the_same_have_no_winner():
    findings = findings_of(page_with(percent_B=30, parameter_B=""))
    assert findings.headline == (
        "These 40 runs cannot tell policy A and policy B apart in infections. Each does better than doing nothing."
    )


@pytest.mark.parametrize(("averted", "is_clear"), [(1.8, False), (1.9, True)])
def test_a_winner_must_lie_beyond_the_noise_of_the_pairs(averted, is_clear):
    # The gaps have a standard error of 0.577, and t is 3.18 for four runs, so the limit is 1.84.
    without = pd.Series([10, 200, 30, 400])
    outcomes = pd.DataFrame({"no policy": without, "A: some": without - averted + [1, -1, 1, -1]})
    summary = pd.DataFrame({"averted": averted, "share_averted": 0.01, "chance_best": 1}, ["A: some"])
    assert headline(outcomes, summary, "infections").startswith(
        "Policy A leaves" if is_clear else "These 4 runs cannot tell doing nothing and policy A apart"
    )


def test_unfinished_runs_are_noted_until_the_runs_are_long_enough():
    page = page_with(policies=1)
    page._app.player.set_until(5)
    assert "at t = 5: 100% for doing nothing, 100% for policy A." in findings_of(page).notes[0]
    page._app.player.set_until(200)
    findings = findings_of(page)
    assert [each[:5] for each in findings.notes] == ["The ±"]
    assert list(findings.table.index) == ["no policy", "A: vaccinate 30% at 4"]
