"""The Discrete Stochastic Model Test Suite of Evans, Gillespie & Wilkinson 2008."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import epimesa as em
from tests.harness import MOST_STANDARD_ERRORS, PythonDirect, every_exact, runs_of
from tests.shared_data import shared_file

# Some 100,000 events a run, where the other cases have a few thousand at most.
HEAVY = ("001-05", "002-04")
# The suite notes that correct simulators fail its variance test here, where the law is very skewed.
SKEWED = "001-03"


def cases():
    return json.loads(shared_file("dsmts/cases.json").read_text())["cases"]


def case_called(name):
    return next(case for case in cases() if case["id"] == name)


def function_of(text):
    return eval(f"lambda {', '.join(sorted(set(re.findall(r'[A-Za-z][A-Za-z0-9]*', text))))}: {text}")


def model_of(case, scheduler):
    reactions = [
        em.Reaction(each["reactants"], each["products"], propensity=function_of(each["rate"]))
        for each in case["reactions"]
    ]
    events = [em.At(each["time"], em.SetCounts(each["set"])) for each in case["timed_events"]]
    events += [em.When(function_of(each["when"]), em.SetCounts(each["set"])) for each in case["state_events"]]
    network = em.Reactions(*reactions, params=case["parameters"])
    return em.EpidemicModel(network, case["species"], scheduler=scheduler, interventions=events)


def scores(case, model, runs):
    """The suite's Z and Y, and the variance's distance in standard errors of its own."""
    mean, sd = (
        pd.read_csv(shared_file("dsmts/" + case[name]), index_col="time") for name in ("mean_csv", "sd_csv")
    )
    counts = runs_of(model, runs, 50, rng=int(case["id"].replace("-", ""))).counts[mean.columns]
    errors = counts.to_numpy().reshape(runs, *mean.shape) - mean.to_numpy()
    random = sd.to_numpy() > 0
    assert not errors[:, ~random].any()
    standard = errors[:, random] / sd.to_numpy()[random]
    excess = np.sqrt(runs) * ((standard**2).mean(axis=0) - 1)
    return np.sqrt(runs) * standard.mean(axis=0), excess / np.sqrt(2), excess / (standard**2).std(axis=0)


def check_case(case, model, runs):
    z, y, variance_errors = scores(case, model, runs)
    assert abs(z).max() < MOST_STANDARD_ERRORS, case["id"]
    if case["id"] != SKEWED:
        assert ((abs(y) < 5) | (abs(variance_errors) < MOST_STANDARD_ERRORS)).all(), case["id"]
    return z


def has_events(case):
    return bool(case["timed_events"] or case["state_events"])


@every_exact
def test_light_cases(scheduler):
    for case in cases():
        if case["id"] not in HEAVY and not has_events(case):
            check_case(case, model_of(case, scheduler), 1000)


@pytest.mark.slow
@every_exact
def test_whole_suite(scheduler):
    sizes = {case["id"]: 1000 if case["id"] in HEAVY or has_events(case) else 10_000 for case in cases()}
    z = np.concatenate([check_case(case, model_of(case, scheduler), sizes[case["id"]]) for case in cases()])
    # Chance puts 0.27 % outside the suite's range, in clusters, since neighbouring times are correlated.
    assert (abs(z) > 3).mean() < 0.02


def test_fixed_steps_converge():
    case = case_called("003-01")
    worst = [abs(scores(case, model_of(case, em.FixedStep(dt)), 2000)[0]).max() for dt in (1, 0.25)]
    assert worst[0] > worst[1] and worst[0] > MOST_STANDARD_ERRORS
    for case in cases():
        if case["id"] in ("001-07", "002-02", "003-01", "003-05", "004-01"):
            check_case(case, model_of(case, em.FixedStep(0.02)), 1000)


class NoWaitingNoise(PythonDirect):
    """Wrong on purpose: every wait is its mean."""

    def next_event(self, propensities, rng):
        return 1 / propensities.sum(), super().next_event(propensities, rng)[1]


class LikeliestWins(PythonDirect):
    """Wrong on purpose: the likeliest event is chosen too often."""

    def next_event(self, propensities, rng):
        return rng.exponential(1 / propensities.sum()), super().next_event(propensities**1.5, rng)[1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:divide by zero")
def test_the_harness_passes_a_right_python_scheduler_and_fails_wrong_ones():
    case = case_called("002-01")
    check_case(case, model_of(case, PythonDirect()), 400)
    for wrong in (NoWaitingNoise(), LikeliestWins()):
        with pytest.raises(AssertionError):
            check_case(case, model_of(case, wrong), 400)
