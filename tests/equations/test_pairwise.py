import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, stats

import epimesa as em


def on_graph(graph, disease, initial, **options):
    return em.EpidemicModel(disease, initial, world=em.ContactNetwork(graph), **options)


@pytest.mark.parametrize("name", ["SIR", "SIS"])
def test_it_is_the_compact_pairwise_model_of_eon(name):
    eon, graph = pytest.importorskip("EoN"), nx.barabasi_albert_graph(1000, 3, seed=1)
    _, susceptible, infected, *_ = getattr(eon, f"{name}_compact_pairwise_from_graph")(
        graph, 0.15, 0.4, rho=0.02, tmax=20, tcount=21
    )
    result = em.mean_field(on_graph(graph, getattr(em, name)(0.15, 0.4), {"I": 20}), 20)
    assert "pairwise" in result.method
    assert (
        pytest.approx(np.array([susceptible, infected]), abs=0.01) == result.counts[["S", "I"]].to_numpy().T
    )


@pytest.mark.parametrize("directed", [False, True])
def test_it_follows_the_agents_on_a_large_random_graph(directed):
    graph = nx.gnm_random_graph(20_000, 50_000 * (1 + directed), seed=1, directed=directed)
    disease = em.Disease(
        em.Infection("S", "E", by={"I": 1, "A": 0.5}, rate=lambda t: 0.6 - 0.01 * t),
        em.Transition("E", {"I": 0.6, "A": 0.4}, after=em.Exponential(1)),
        em.Transition("I", "R", rate=0.4),
        em.Transition("A", "R", rate=0.5),
    )
    vaccination = em.At(4, em.MovePeople("S", "R", fraction=0.3))
    comparison = em.compare(on_graph(graph, disease, {"I": 1000}, interventions=[vaccination]), 15, 20, rng=1)
    # The limit of many nodes is exact here; one graph departs from it by about as much as one run does.
    assert (comparison.errors["rms"] < 2 * comparison.errors["noise"] * math.sqrt(15)).all()
    assert comparison.mean_field.final_size == pytest.approx(comparison.ensemble.final_sizes.mean(), rel=0.02)


def test_it_is_exact_for_couples_with_listed_cases_and_isolated_nodes():
    couples = nx.Graph((k, -k, {"weight": 2}) for k in range(1, 101))
    couples.add_nodes_from("abc")
    result = em.mean_field(on_graph(couples, em.SIR(0.3, 0.4), {"I": [*range(1, 51), "a"]}), 3)
    assert result.final_size == pytest.approx(50 * 0.6 * -math.expm1(-3), rel=1e-6)
    assert result.counts.sum(axis=1).to_numpy() == pytest.approx(203)


def test_deaths_are_replaced():
    model = on_graph(
        nx.empty_graph(100), em.SI(1), {"I": 40}, demography=em.Demography(lifespan=em.Exponential(5))
    )
    result = em.mean_field(model, 5)
    assert result.counts.iloc[-1].tolist() == pytest.approx([100 - 40 / math.e, 40 / math.e])
    assert result.incidence["S"].sum() == pytest.approx(100)


def test_its_limits_are_said_or_refused():
    uneven = nx.Graph([(0, 1, {"weight": 2}), (1, 2)])
    assert "mean weight" in em.mean_field(on_graph(uneven, em.SI(1), {"I": 1}), 1).method
    timed = em.Disease(em.Infection("S", "I", by="I", rate=1), em.Transition("I", "R", after=em.Fixed(2)))
    with pytest.raises(em.UnsupportedError, match="exponential durations"):
        em.mean_field(on_graph(uneven, timed, {"I": 1}), 1)


@pytest.mark.parametrize(
    ("disease", "chance"),
    [
        (em.SIR(0.1, 0.4), 0.2),
        (em.SEIR(0.1, 2, 0.4), 0.2),
        (em.SI(0.1), 1),
        (
            em.Disease(
                em.Infection("S", "I", by="I", rate=0.1), em.Transition("I", "R", after=em.Gamma(3, 2))
            ),
            1 - 1.15**-2,
        ),
    ],
)
def test_r0_is_transmissibility_times_excess_degree(disease, chance):
    graph = nx.barabasi_albert_graph(500, 3, seed=1)
    degrees = np.array([degree for _, degree in graph.degree])
    expected = chance * (degrees * (degrees - 1)).sum() / degrees.sum()
    assert em.r0(on_graph(graph, disease, {"I": 5})) == pytest.approx(expected, rel=1e-6)


def test_r0_with_direction_immunity_and_many_weights():
    ring = nx.circulant_graph(1000, [1, 2, 3])
    one_way = nx.DiGraph((k, (k + step) % 1000) for k in range(1000) for step in (1, 2, 3))
    assert em.r0(on_graph(one_way, em.SIR(1, 1), {"I": 1, "R": 200})) == pytest.approx(0.8 * 0.5 * 3)
    weights = stats.expon.ppf((np.random.default_rng(1).permutation(3000) + 0.5) / 3000)
    nx.set_edge_attributes(ring, dict(zip(ring.edges, weights, strict=True)), "weight")
    chance, _ = integrate.quad(lambda w: w / (w + 1) * math.exp(-w), 0, np.inf)
    assert em.r0(on_graph(ring, em.SIR(1, 1), {"I": 1})) == pytest.approx(5 * chance, rel=0.02)
