"""Bad input gets a quick error that names the value and the fix."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epimesa as em
from tests.harness import every_scheduler


def model(disease=None, initial=None, **options):
    return em.EpidemicModel(disease or em.SIR(2, 1), initial or {"S": 99, "I": 1}, **{"rng": 1, **options})


def leaving(**how):
    return em.Disease(em.Transition("I", "S", **how))


def person(**features):
    return type("Somebody", (em.Person,), features)


def past():
    running = model()
    running.run(3)
    running.intervene(em.At(2, em.Vaccinate(0.5)))


MISTAKES = {
    r"beta.*-1.*negative": lambda: em.SIR(-1, 1),
    r"gamma is nan": lambda: em.SIR(1, np.nan),
    r"rate of I → S is inf": lambda: leaving(rate=np.inf),
    r"beta.*-2.*negative": lambda: model().params.update(beta=-2),
    r"count of S is 1\.5.*whole": lambda: model(initial={"S": 1.5}),
    r"count of I is -1": lambda: model(initial={"I": -1}),
    r"state 'Ii'.*Did you mean 'I'": lambda: model(initial={"Ii": 1}),
    r"state 'i'.*Did you mean 'I'": lambda: em.Disease(em.Infection("S", "I", "i", 1)),
    r"'gama'.*Did you mean 'gamma'": lambda: em.Disease(em.Transition("I", "R", "gama"), params={"gamma": 1}),
    r"'bta'.*Did you mean 'beta'": lambda: model(em.SIR(1, lambda bta: bta)),
    r"'betta'.*Did you mean 'beta'": lambda: model(interventions=[em.At(1, em.SetParameters(betta=1))]),
    r"'i'.*in the condition.*Did you mean 'I'": lambda: model().run(1, stop=lambda i: i > 1),
    r"dt is 0": lambda: em.FixedStep(0),
    r"'lineer'.*Did you mean 'linear'": lambda: em.FixedStep(1, "lineer"),
    r"linear probability of I → R is 1 × 2": lambda: model(scheduler=em.FixedStep(2, "linear")),
    r"linear probability of leaving S.*above 1": lambda: model(
        em.SI(3), scheduler=em.FixedStep(1, "linear")
    ).run(50),
    r"population of 1,000,000,000,000.*memory.*track_agents=False": lambda: model(initial={"S": 10**12}),
    r"report rows.*memory.*report_every": lambda: model(report_every=1e-9).run(1e4),
    r"report_every is -1": lambda: model(report_every=-1),
    r"until is inf": lambda: model().run(np.inf),
    r"until is -1.*later": lambda: model().run(-1),
    r"runs is 0": lambda: em.ensemble(model(), 0, 1),
    r"rng is -1": lambda: model(rng=-1),
    r"scheduler is <class.*Gillespie\(\)": lambda: model(scheduler=em.Gillespie),
    r"either rate= or after=": lambda: leaving(),
    r"after= of I → S is 3.*Fixed\(3\)": lambda: leaving(after=3),
    r"distribution.*after=": lambda: leaving(rate=em.Fixed(3)),
    r"sum to 0\.9": lambda: em.Disease(em.Transition("I", {"R": 0.5, "D": 0.4}, 1)),
    r"Fixed duration is -1.*negative": lambda: em.Fixed(-1),
    r"shape of the Gamma duration is 0": lambda: em.Gamma(1, 0),
    r"norm\(1, 1\) gives a negative duration": lambda: leaving(after=stats.norm(1, 1)),
    r"Fixed duration at x=-2.*negative": lambda: model(
        leaving(after=em.Fixed(lambda x: x)), agent_type=person(x=em.Feature(float, -2))
    ),
    r"susceptibility is -1.*negative": lambda: model(agent_type=person(susceptibility=em.Feature(float, -1))),
    r"susceptibility is -0\.5": lambda: setattr(model().agents[0], "susceptibility", -0.5),
    r"infectiousness is nan": lambda: model().population.__setitem__("infectiousness", np.nan),
    r"x has 3 values for 100 people": lambda: model(agent_type=person(x=em.Feature(float, [1, 2, 3]))),
    r"feature called 'state'": lambda: person(state=em.Feature(int)),
    r"changes with t.*susceptibility": lambda: model(
        leaving(rate=lambda x, t: x * t), agent_type=person(x=em.Feature())
    ),
    r"changes with age": lambda: model(leaving(rate=lambda age: age), demography=em.Demography(em.Fixed(9))),
    r"100 people and the population table 2": lambda: model(population=pd.DataFrame({"x": [1, 2]})),
    r"At\(-1.*in the past": lambda: em.At(-1, print),
    r"At\(2, Vaccinate.*in the past.*time is 3": past,
    r"fraction is 60": lambda: em.Vaccinate(60),
    r"neither V nor R": lambda: model(em.SIS(1, 1), interventions=[em.At(1, em.Vaccinate(0.5))]),
    r"counts only": lambda: model(em.Reactions(em.Reaction({"S": 1}, {"I": 1}, 1))).population,
    r"counts alone": lambda: model(track_agents=False).agents,
    r"log_events=True": lambda: model().run(1).events,
    r"smaller rate_resolution": lambda: model(leaving(rate=lambda t: 2 - np.cos(256 * np.pi * t))).run(9),
    r"clock stands still": lambda: model(em.SIS(2e300, 1e300), {"S": 500, "I": 500}).run(1),
    r"keeps being set off": lambda: model(
        interventions=[
            em.When(lambda R: R == 0, em.SetCounts({"R": 1})),
            em.When(lambda R: R == 1, em.SetCounts({"R": 0})),
        ]
    ).run(1),
}


@pytest.mark.parametrize(("message", "mistake"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_is_named(message, mistake):
    with pytest.raises(em.EpimesaError, match=message):
        mistake()


@every_scheduler
@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda t: 0.1 - t / 20, r"at t=2\.0.*negative"),
        (lambda I: np.sqrt(I - 50.5), "at I=50 is nan"),
        (lambda I: 9 / (I - 50), "at I=50 is inf"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_rate_that_goes_wrong_in_mid_run(scheduler, rate, message):
    running = model(leaving(rate=rate), {"I": 51}, scheduler=scheduler)
    running.intervene(em.At(0.01, em.SetCounts({"I": 50})))
    with pytest.raises(em.EpimesaError, match=f"rate of I → S {message}"):
        running.run(50)
    assert len(running.agents) == sum(running.counts.values()) and len(running.result.counts) >= 1


def test_a_refused_change_changes_nothing():
    running = model()
    with pytest.raises(em.EpimesaError):
        running.params.update(gamma=5, beta=-1)
    assert running.run(9).counts.equals(model().run(9).counts)


@every_scheduler
def test_an_exploding_network_is_refused(scheduler):
    network = em.Reactions(em.Reaction({"X": 2}, {"X": 3}, 1), max_count=100_000)
    with pytest.raises(em.EpimesaError, match=r"explodes.*max_count"):
        model(network, {"X": 10}, scheduler=scheduler).run(10)


@every_scheduler
@pytest.mark.parametrize("beta", [2, lambda t: 2 + np.sin(t)])
def test_a_run_in_which_nothing_can_happen_skips_to_its_end(scheduler, beta):
    """Stepping through a trillion units of time would never finish."""
    counts = model(em.SIR(beta, 1), scheduler=scheduler, report_every=1e9).run(1e12).counts
    assert len(counts) == 1001 and (counts["I"].iloc[1:] == 0).all()


ENDLESS = """
import epimesa as em
model = em.EpidemicModel(em.SIS(2, 1), {{"S": 50_000, "I": 50_000}}, report_every=1e6, {options})
work = lambda until: {work}
work(0.01)
try:
    print("running", flush=True)
    work(1e7)
except KeyboardInterrupt:
    print("stopped", sum(model.counts.values()))
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize(
    ("options", "work"),
    [
        ("demography=em.Demography(em.Gamma(1, 2))", "model.run(until)"),
        ("scheduler=em.FixedStep(0.1)", "em.ensemble(model, 4, until, workers=2, progress=False)"),
    ],
)
def test_ctrl_c_stops_a_run_that_would_take_days(options, work):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + ENDLESS.format(
        options=options, work=work
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "running\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "stopped 100000\n"
        finally:
            child.kill()
