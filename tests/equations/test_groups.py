"""The equations of groups and of shared layers, against closed forms, SciPy and the agents."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

import epimesa as em
from epimesa.equations.solving import Equations
from tests.equations.builders import assert_follows_runs, assert_within, integrated, model_of, seir, sir
from tests.equations.two_groups import HOME, SCHOOL, SEEDS, TABLE, by_group, radius, two_groups
from tests.harness import assert_law, assert_mean, every_exact, runs_of
from tests.shared_data import shared_file

INFECTION = em.Infection("S", "I", by="I", rate=0.2)


def test_the_uk_has_the_r0_of_its_spectral_radius_and_the_attack_rates_of_the_final_size_equations():
    folder = shared_file("contacts/prem-2021-uk")
    settings = {
        each: np.loadtxt(folder / f"contacts_matrix_{each}.csv", delimiter=",")
        for each in ("home", "school", "work", "community")
    }
    years = pd.read_csv(folder / "age_distribution.csv")["value"].to_numpy()
    sizes = np.bincount(np.minimum(np.arange(len(years)) // 5, 15), years).astype(int) // 100
    beta, seeds = 2 / 4 / 14.38089, 20
    illness = em.Disease(
        em.Infection("S", "E", by="I", rate=beta),
        em.Transition("E", "I", 1 / 3),
        em.Transition("I", "R", 1 / 4),
    )
    model = em.EpidemicModel(
        illness,
        {"I": dict.fromkeys(range(16), seeds)},
        world=em.Groups(pd.Series(sizes), settings),
        report_every=500,
    )
    assert em.r0(model) == pytest.approx(2, rel=1e-6)
    attack = np.ones(16)
    for _ in range(500):
        attack = 1 - (1 - seeds / sizes) * np.exp(-4 * beta * sum(settings.values()) @ attack)
    assert by_group(em.mean_field(model, 500))[-1, :, -1] / sizes == pytest.approx(attack, rel=1e-7)
    small = em.Groups(pd.Series(sizes // 20), settings)
    agents = em.EpidemicModel(illness, {"I": dict.fromkeys(range(16), seeds)}, world=small, report_every=500)
    for _ in range(500):
        attack = 1 - (1 - seeds / (sizes // 20)) * np.exp(-4 * beta * sum(settings.values()) @ attack)
    recovered = runs_of(agents, 16, 500).by_group["R"].xs(500, level="time").unstack()
    for group in range(16):
        assert_mean(recovered[group] / (sizes[group] // 20), attack[group])


def test_the_ode_adds_up_settings_and_crowds_and_reads_the_columns():
    table = TABLE.assign(susceptibility=[0.5, 1.2], infectiousness=[1.5, 0.7])
    crowds = {name: em.WellMixed(name) for name in ("frequency", "density", "capacity")}
    model = model_of(
        em.Infection("S", "I", by={"I": lambda risk: 1 + risk}, rate=0.1),
        em.Transition(
            "I", {"R": lambda risk: 1 - risk, "D": lambda risk: risk}, lambda days, I, N: (1 + I / N) / days
        ),
        initial=SEEDS,
        world=em.Layers(ages=two_groups(table), **crowds),
        params={"ages": 0.8, "school": 0.5, "frequency": 0.3, "density": 1e-5, "capacity": 0.4},
        demography=em.Demography(
            birth_rate=lambda risk: risk / 20, arrival_rates={"I": 3, "S": lambda days: days}
        ),
    )
    size, days, risk, susceptibility, infectiousness = table.to_numpy().T
    contacts, weights = 0.8 * (HOME + 0.5 * SCHOOL), (1 + risk) * infectiousness

    def slope(t, y):
        s, i, r, d, _ = y.reshape(5, 2)
        n, shed = s + i + r + d, weights * i
        caught = (
            0.1
            * s
            * susceptibility
            * (contacts @ (shed / n) + shed.sum() * (0.3 / n.sum() + 1e-5 + 0.4 / 20_000))
        )
        ended = i * (1 + i / n) / days
        return np.ravel(
            [
                risk / 20 * n + days - caught,
                caught - ended + 3 * size / 20_000,
                (1 - risk) * ended,
                risk * ended,
                caught,
            ]
        )

    expected = integrated(slope, [5_800, 13_900, 200, 100, *[0] * 6], 30).reshape(-1, 5, 2).swapaxes(1, 2)
    solution = em.mean_field(model, 30)
    assert_within(by_group(solution), expected[:, :, :4], 1e-7)
    assert_within(solution._record.group_infections, expected[:, :, 4], 1e-7)
    assert_within(solution._record.group_entries[:, :, 3], expected[:, :, 3], 1e-7)
    exposure = contacts / size + 0.7 / 20_000 + 1e-5
    assert em.r0(model) == pytest.approx(
        radius(0.1 * (size * susceptibility)[:, None] * exposure * weights * days)
    )
    assert_follows_runs(model, 12)


@pytest.mark.parametrize("law", [em.Exponential(2), em.Gamma(2, 3)], ids=repr)
def test_one_group_and_one_layer_equal_well_mixed(law):
    plain = seir(law, law)
    for world in (em.Groups({"all": 10_000}, [[1]]), em.Layers(town=em.WellMixed())):
        model = seir(law, law, world=world)
        assert_within(em.mean_field(model, 30).counts, em.mean_field(plain, 30).counts.to_numpy(), 1e-7)
        assert em.r0(model) == pytest.approx(em.r0(plain))
    small = em.master_equation(sir(initial={"S": 9, "I": 1}, world=em.Groups({"all": 10}, [[1]])))
    assert list(small.final_size()) == pytest.approx(
        list(em.master_equation(sir(initial={"S": 9, "I": 1})).final_size())
    )


@every_exact
def test_a_lopsided_pair_of_groups_follows_the_master_equation(scheduler):
    table = TABLE.assign(size=[3, 5], susceptibility=[0.6, 1.5], infectiousness=[2, 0.5])
    model = model_of(
        em.Infection("S", "I", by={"I": lambda risk: 1 + risk}, rate=0.3),
        em.Transition("I", "R", lambda days: 1 / days),
        initial={"I": {"old": 1}},
        world=em.Layers(ages=two_groups(table), town=em.WellMixed()),
        params={"school": 0.4, "town": 0.2},
        scheduler=scheduler,
        report_every=2,
    )
    law, runs = em.master_equation(model), runs_of(model, 3_000, 100)
    assert_law(runs.final_sizes.to_numpy(), law.final_size().to_numpy())
    for group in table.index:
        chances = law.probabilities([2]).iloc[0].groupby(law.configurations[group, "S"]).sum()
        assert_law(runs.by_group["S"].xs((2, group), level=("time", "group")).to_numpy(), chances.to_numpy())


def test_the_master_equation_ages_people_and_brings_births_to_the_first_group():
    world = two_groups(TABLE.assign(size=[1, 3]), ageing={"young": 1.5})
    deaths = em.Demography(em.Exponential(lambda days: 8 / days))
    model = model_of(
        INFECTION, em.Transition("I", "R", 0.5), initial={"I": {"old": 1}}, world=world, demography=deaths
    )
    law, last = (
        em.master_equation(model),
        runs_of(model, 2_000, 3).by_group.xs((3, "old"), level=("time", "group")),
    )
    assert law.configurations.columns.names == ["group", "state"]
    for state in "SIR":
        chances = law.probabilities([3]).iloc[0].groupby(law.configurations["old", state]).sum()
        assert_law(last[state].to_numpy(), chances.to_numpy())


def test_ross_macdonald_reaches_its_endemic_level():
    bites, to_host, to_vector, per_host, recovery, death = 0.3, 0.2, 0.5, 2, 0.05, 0.1
    table = pd.DataFrame({"size": [2_000, 4_000], "clearing": [recovery, death]}, index=["host", "vector"])
    world = em.Groups(table, [[0, per_host * to_host], [to_vector, 0]])
    model = model_of(
        em.Infection("S", "I", by="I", rate=bites),
        em.Transition("I", "S", lambda clearing: clearing),
        initial={"I": {"host": 100}},
        world=world,
        report_every=400,
    )
    cycle = per_host * bites**2 * to_host * to_vector / (recovery * death)
    hosts = (cycle - 1) / (cycle + bites * to_vector / death)
    levels = [2_000 * hosts, 4_000 * bites * to_vector * hosts / (bites * to_vector * hosts + death)]
    assert em.r0(model) == pytest.approx(np.sqrt(cycle))
    assert by_group(em.mean_field(model, 800))[-1, :, 1] == pytest.approx(levels, rel=1e-7)
    found = runs_of(model, 12, 400).by_group["I"].xs(400, level="time").unstack()
    for group, level in zip(table.index, levels, strict=True):
        assert_mean(found[group], level)


@pytest.mark.parametrize("birth_rate", [None, 0.14])
def test_ageing_and_births_reach_the_stable_age_distribution(birth_rate):
    table = pd.DataFrame({"size": [0, 500, 1_500], "life": [50, 20, 5]}, index=["0-1", "2-5", "6+"])
    demography = em.Demography(em.Exponential(lambda life: life), birth_rate)
    model = model_of(
        em.Transition("A", "B", 1),
        initial={"A": {"2-5": 500, "6+": 1_500}},
        world=em.Groups(table, np.zeros((3, 3)), ageing=1),
        demography=demography,
        report_every=30,
    )
    deaths, onward = 1 / table["life"].to_numpy(), np.array([1 / 2, 1 / 4, 0])
    rates = np.diag(onward[:2], -1) - np.diag(onward + deaths)
    rates[0] += birth_rate or deaths
    growths, shapes = linalg.eig(rates)
    stable = shapes[:, growths.real.argmax()].real
    sizes = by_group(em.mean_field(model, 60))[-1].sum(axis=1)
    assert sizes / sizes.sum() == pytest.approx(stable / stable.sum(), rel=1e-6)
    found = runs_of(model, 10, 30).by_group.xs(30, level="time").sum(axis=1).unstack()
    for group, share in zip(table.index, stable / stable.sum(), strict=True):
        assert_mean(found[group] / found.sum(axis=1), share)


@pytest.mark.parametrize("ageing", [None, {"young": 3}])
def test_a_stage_keeps_the_law_of_the_group_in_which_it_began(ageing):
    """A Gamma law of shape 2 is two steps, whose rate is that of the group of entry."""
    stage = em.Transition("I", "R", after=em.Gamma(lambda days: days, 2))
    model = model_of(INFECTION, stage, initial=SEEDS, world=two_groups(ageing=ageing))
    pace, hops = 2 / TABLE["days"].to_numpy()[:, None], np.array([[-1, 0], [1, 0]]) / 3 * bool(ageing)

    def slope(t, y):
        rows = y.reshape(6, 2)
        s, early, late = rows[0], rows[1:3], rows[3:5]
        caught = 0.2 * s * ((HOME + SCHOOL) @ (rows[1:5].sum(axis=0) / rows.sum(axis=0)))
        change = np.vstack(
            [-caught, np.diag(caught) - pace * early, pace * (early - late), (pace * late).sum(axis=0)]
        )
        return (change + rows @ hops.T).ravel()

    rows = integrated(slope, [5_800, 13_900, 200, 0, 0, 100, *[0] * 6], 20).reshape(-1, 6, 2)
    expected = np.stack([rows[:, 0], rows[:, 1:5].sum(axis=1), rows[:, 5]], axis=2)
    assert_within(by_group(em.mean_field(model, 20)), expected, 2e-5)
    steps = [np.linalg.inv(rate * np.eye(2) - hops) for rate in pace.ravel()]
    stays = np.column_stack(
        [
            (each + rate * each @ each)[:, k]
            for k, (each, rate) in enumerate(zip(steps, pace.ravel(), strict=True))
        ]
    )
    sizes = TABLE["size"].to_numpy()
    assert em.r0(model) == pytest.approx(
        radius(0.2 * sizes[:, None] * (HOME + SCHOOL) / sizes @ stays), rel=1e-6
    )


CHANGING = {
    "an exponential that races a fixed length": {
        "exits": [
            em.Transition("I", "R", after=em.Exponential(lambda days: days**2 / 4)),
            em.Transition("I", "R", after=em.Fixed(4.3)),
        ],
        "world": two_groups(ageing={"young": 2}),
        "demography": em.Demography(em.Exponential(lambda days: 40 / days)),
    },
    "lifespans by group": {
        "world": two_groups(),
        "demography": em.Demography(em.Gamma(lambda days: 2 * days, 3)),
    },
    "fixed lifespans by group": {
        "world": two_groups(),
        "demography": em.Demography(em.Fixed(lambda days: days + 0.3)),
    },
    "a lifespan law with ageing": {
        "world": two_groups(ageing={"young": 2}),
        "demography": em.Demography(em.Gamma(6, 3)),
    },
    "doses and moves": {
        "exits": [em.Transition("I", "R", after=em.Gamma(lambda days: days, 3))],
        "world": two_groups(),
        "interventions": [
            em.Every(1, em.Vaccinate(number=1_500, group=["young", "old"])),
            em.At(1.5, em.MovePeople("I", "I", fraction=0.5, group="young", to_group="old")),
            em.At(2.5, em.Vaccinate(0.3, where=lambda risk: risk > 0.5)),
            em.At(3, em.SetParameters(home=2)),
            em.At(4, em.Quarantine(group="old", contacts=0.5)),
        ],
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CHANGING)
def test_the_equations_follow_the_agents_by_group(case):
    options = dict(CHANGING[case])
    exits = options.pop("exits", [em.Transition("I", "R", 0.3)])
    assert_follows_runs(model_of(INFECTION, *exits, initial=SEEDS, **options), 8, bias=1)


def test_doses_go_down_the_groups_in_order():
    doses = [em.Every(1, em.Vaccinate(number=5_000, group=["old", "young"]), start=1)]
    model = model_of(
        INFECTION, em.Transition("I", "R", 1), initial={"I": 0}, world=two_groups(), interventions=doses
    )
    assert by_group(em.mean_field(model, 4))[:, :, 2] == pytest.approx(
        np.array([[0, 0], [0, 5e3], [0, 1e4], [1e3, 14e3], [6e3, 14e3]])
    )


def test_r0_with_a_lifespan_law_by_group_is_that_of_each_group_alone():
    def r0(world, days, size):
        exits = em.Transition("I", "R", after=em.Gamma(days, 2))
        return em.r0(
            model_of(INFECTION, exits, initial=size, world=world, demography=em.Demography(em.Gamma(days, 3)))
        )

    alone = r0(em.WellMixed(), 4, {"S": 100, "I": 1})
    assert r0(em.Groups(TABLE, np.eye(2)), lambda days: days, SEEDS) == pytest.approx(alone, rel=1e-5)


def test_a_thousand_groups_on_a_ring_are_one_crowd():
    ring = sparse.diags_array(
        [0.25, 0.25, 0.5, 0.25, 0.25], offsets=[-999, -1, 0, 1, 999], shape=(1_000, 1_000)
    )
    world = em.Groups(pd.Series(np.full(1_000, 100)), ring)
    model, crowd = sir(initial={"I": 1_000}, world=world), sir(initial={"S": 99_000, "I": 1_000})
    assert_within(em.mean_field(model, 10).counts, em.mean_field(crowd, 10).counts.to_numpy(), 1e-7)
    assert em.r0(model) == pytest.approx(1.66 / 0.45)


def test_the_compiled_solver_follows_weights_and_formulas_of_the_columns():
    recovery = em.Transition("I", "R", lambda days, pace, group: pace / days * (2 if group == "old" else 1))
    equations = Equations(
        model_of(INFECTION, recovery, initial=SEEDS, params={"pace": 1}, world=two_groups()), np.arange(9)
    )
    changed = {"home": 1.5, "school": 0.2, "pace": 0.7}
    expected, solver = equations.solve(changed).counts, equations.compiled()
    equations.solve()
    solver.flows.params[:] = [changed[name] for name in equations.problem.params]
    solver.solve(solver)
    assert solver.rows.reshape(9, -1)[:, :6] == pytest.approx(expected.reshape(9, 6))
    with pytest.raises(em.EpimesaError, match="weight of the layer school"):
        equations.solve({"school": -1})


def test_what_the_equations_cannot_follow_is_refused_by_name():
    recovery, aged = em.Transition("I", "R", 0.3), two_groups(ageing={"young": 2})
    mortal = model_of(
        INFECTION,
        recovery,
        initial=SEEDS,
        world=aged,
        demography=em.Demography(em.Gamma(lambda days: days, 2)),
    )
    with pytest.raises(em.UnsupportedError, match="lifespan is drawn again"):
        em.mean_field(mortal, 5)
    with pytest.raises(em.UnsupportedError, match="groups that age"):
        em.r0(mortal)
    by_person = em.At(1, em.Vaccinate(0.5, where=lambda time_in_state: time_in_state > 0))
    with pytest.raises(em.UnsupportedError, match="where="):
        em.mean_field(model_of(INFECTION, recovery, initial=SEEDS, world=aged, interventions=[by_person]), 5)
    failing = model_of(
        INFECTION, em.Transition("I", "R", lambda days, t: 5 - days - t), initial=SEEDS, world=aged
    )
    with pytest.raises(em.EpimesaError, match="days=4"):
        em.mean_field(failing, 2)
