"""The measures of a wave, and Brune's results."""

import functools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import epimesa as em
from epimesa import waves
from epimesa.results.record import Record
from epimesa.scenarios import PanicChain, PanicNetwork
from tests.harness import assert_mean, runs_of

# The front speeds of separate programs on the full chain: by rule, group and strength, for SIS and SIR.
SPEEDS = {
    ("flight", "everyone", 0): (2.57, 2.56),
    ("diffusion", "susceptibles", 20): (3.34, 2.97),
    ("diffusion", "everyone", 20): (7.03, 5.28),
    ("flight", "susceptibles", 20): (4.44, 3.63),
    ("flight", "everyone", 20): (6.72, 5.26),
}
SPEED_CASES = [
    (disease, *panic, speed)
    for panic, pair in SPEEDS.items()
    for disease, speed in zip(("SIS", "SIR"), pair, strict=True)
]


def drawn_wave():
    """Two cities a report, with 4 infected in the front city and 8 in each one behind."""
    times, cities = np.arange(5.0), np.arange(10)
    behind = 2 * times[:, None] - cities
    infected = np.select([behind > 0, behind == 0], [8, 4], 0)
    counts = np.stack([10 - infected, infected], axis=2)
    return em.Result(
        Record(("S", "I"), ("I",), tuple("abcdefghij"), times, counts, 0 * counts[:, 0], 0 * times)
    )


def test_measures_of_a_wave_drawn_by_hand():
    wave = drawn_wave()
    arrivals = waves.arrival_times(wave, threshold=4)
    assert arrivals[list("abcd")].tolist() == [0, 0.5, 1, 1.5]
    assert np.isnan(arrivals["j"])
    assert waves.front_speed(wave) == 2
    assert waves.front_speed(wave, "c", "g", distance=100) == 50
    assert np.isnan(waves.front_speed(wave, "c", "j"))
    assert waves.front_shape(wave, behind=2, ahead=1)["I"].to_dict() == {-2: 8, -1: 8, 0: 4, 1: 0}
    assert not waves.died_out_before(wave, "j")


def test_arrival_times_are_those_of_the_event_log_and_of_ensembles():
    model = PanicChain(cities=6, population=50, log_events=True, rng=1)
    result = model.run(6)
    first = result.events.query("event == 'I travels'").groupby("to_city", observed=True).time.min()
    assert waves.arrival_times(result).tolist() == [0, *first.loc[1:]]
    runs = runs_of(PanicChain(cities=6, population=50), 3, 6)
    assert waves.arrival_times(runs).loc[2].tolist() == waves.arrival_times(runs.replay(2).run(6)).tolist()


def test_extinction_before_a_city_has_the_exact_chance():
    world = em.Cities(nx.DiGraph([(0, 1)]), 5, travel=em.Diffusion(0.5))
    model = em.EpidemicModel(em.SIR(beta=0, gamma=1), {"I": {0: 2}}, world=world)
    assert_mean(waves.died_out_before(runs_of(model, 2000, 30), 1), (1 / 1.5) ** 2)


def test_a_run_stops_on_arrival_or_extinction():
    arrived = PanicChain(cities=20, population=100, stop_early=True, rng=1).run(200)
    assert arrived.stopped_at == np.ceil(waves.arrival_times(arrived)[16])
    died = PanicChain(cities=20, population=100, beta=0, rng=1).run(200, stop=waves.reaches(16))
    assert (died.counts.I == 0).tolist()[-2:] == [False, True]
    assert PanicChain.measure(died)["died_out"]


def test_totals_cover_the_runs_that_lasted():
    runs = em.ensemble(PanicChain(cities=3, population=20, beta=0), 20, 30, rng=1, stop=lambda I: I == 0)
    totals = waves.totals(runs)
    assert totals.index.tolist() == list(range(len(totals)))
    assert totals["runs"].tolist() == [sum(run.stopped_at >= t for run in runs) for t in totals.index]
    assert totals["mean"].sum(axis=1).to_numpy() == pytest.approx(70)


@functools.cache
def short_chain(disease="SIR", strength=20, **options):
    return runs_of(PanicChain(disease=disease, strength=strength, cities=60, ramp=False, **options), 4, 21)


@pytest.mark.parametrize(
    ("disease", "strength", "speed"), [("SIS", 0, 2.57), ("SIR", 0, 2.56), ("SIR", 20, 3.63)]
)
def test_speeds_on_a_short_chain(disease, strength, speed):
    # One run over 30 cities scatters by about 7 %, so the mean of four is within 12 %.
    assert waves.front_speed(short_chain(disease, strength), 15, 45).mean() == pytest.approx(speed, rel=0.12)


def test_the_sis_plateau():
    behind = waves.front_shape(short_chain("SIS", 0), 40, 50).loc[-35:-20]
    assert behind["I"].mean() == pytest.approx(500 * (1 - 1 / 3), rel=0.02)


def test_susceptibles_pile_up_ahead_of_the_front_only_with_panic():
    calm, panicked = (waves.front_shape(short_chain("SIR", strength))["S"].loc[-1:] for strength in (0, 20))
    assert calm.max() < 1.05 * 500
    assert panicked.max() > 1.5 * 500


@pytest.mark.slow
@pytest.mark.parametrize(("disease", "rule", "who", "strength", "speed"), SPEED_CASES)
def test_brunes_front_speeds(disease, rule, who, strength, speed):
    model = PanicChain(disease=disease, rule=rule, who=who, strength=strength, stop_early=True)
    found = waves.front_speed(runs_of(model, 2, 200), 200, 400)
    print(f"{disease}, {rule}, {who}, {strength}: {found.mean():.3f}")
    assert found.mean() == pytest.approx(speed, rel=0.03)


@pytest.mark.slow
def test_stronger_flight_speeds_the_wave_then_slows_and_kills_it():
    def runs(strength, number):
        return runs_of(PanicChain(strength=strength, stop_early=True), number, 200)

    assert waves.front_speed(runs(200, 2)).mean() == pytest.approx(16.2, rel=0.1)
    peak = waves.front_speed(runs(2000, 3)).mean()
    assert peak == pytest.approx(28.4, rel=0.15)
    falling = runs(6000, 10)
    print(peak, waves.front_speed(falling).tolist())
    assert 0 < waves.died_out_before(falling).mean() < 1
    assert waves.front_speed(falling).mean() < peak
    assert waves.died_out_before(runs(20_000, 3)).all()


def test_plots_show_the_data():
    def axes():
        return Figure().add_subplot()

    wave = drawn_wave()
    heat = waves.plot_spacetime(wave, ax=axes())
    assert heat.images[0].get_array().tolist() == wave.by_city["I"].unstack().to_numpy().tolist()
    front = waves.plot_front(wave, behind=1, ahead=1, ax=axes())
    assert front.lines[1].get_ydata().tolist() == [8, 4, 0]
    table = pd.DataFrame({"strength": [0, 0, 9, 9], "speed": [2, 4, 7, np.nan], "died_out": [0, 0, 0, 1]})
    speeds, shares = waves.plot_strength(table, ax=axes()).figure.axes
    assert (list(speeds.lines[0].get_ydata()), list(shares.lines[0].get_ydata())) == ([3, 7], [0, 0.5])
    model = PanicNetwork(cities=10, rng=1)
    arrivals = waves.arrival_times(model.run(8))
    network = waves.plot_map(model, "arrival", ax=axes())
    assert sorted(network.collections[1].get_array()) == sorted(arrivals)
    for ax in (heat, front, speeds, network):
        ax.figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: waves.arrival_times(em.EpidemicModel(em.SI(beta=1), {"S": 1}).run(1)), "no cities"),
        (lambda: waves.front_speed(PanicChain(cities=3)), "Expected a result"),
        (lambda: waves.front_speed(drawn_wave(), "a", "z"), "Unknown city 'z'"),
        (lambda: waves.front_speed(drawn_wave(), "a", "a"), "two cities"),
        (lambda: waves.front_shape(drawn_wave(), "j", "j"), "No report"),
        (lambda: waves.front_speed(PanicChain(cities=3).run(0), 1, 1), "are both 1\\."),
        (lambda: waves.front_shape(PanicChain(cities=3).run(0), 1, 2), "cities 1 and 2\\."),
        (lambda: waves.plot_spacetime(drawn_wave(), "X"), "Unknown state 'X'"),
        (lambda: waves.plot_map(PanicChain(cities=3), time=5), "from 0 to 0"),
        (lambda: PanicChain(cities=3).run(1, stop=waves.reaches(7)), "Unknown city 7"),
        (lambda: PanicChain(rule="flihgt"), "Did you mean 'flight'"),
        (lambda: PanicNetwork(nodes="nodes.csv"), "both nodes and edges"),
        (lambda: PanicNetwork(cities=5, origin="Ulm"), "Unknown city 'Ulm'"),
    ],
)
def test_mistakes_are_refused_by_name(attempt, message):
    with pytest.raises(em.EpimesaError, match=message):
        attempt()
