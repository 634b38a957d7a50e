import networkx as nx
import pytest

import epimesa as em


@pytest.fixture(scope="module")
def model():
    return em.EpidemicModel(em.SIR(1.5, 0.5), {"S": 95, "I": 5}, rng=1)


def test_observables_follow_from_the_counts_of_a_closed_epidemic(model):
    runs = em.ensemble(model, 3, 10, rng=1)
    for result in (runs, runs[1]):
        counts = result.counts
        assert (em.Prevalence(["I", "R"]).of(result) == 100 - counts["S"]).all()
        assert (em.Cumulative("I").of(result) == 95 - counts["S"]).all()
        assert (em.Incidence("R").of(result) == result.incidence["R"]).all()
        assert (em.Cumulative("R", reporting="p").of(result, {"p": 0.25}) == counts["R"] / 4).all()


def test_prevalence_in_one_city():
    world = em.Cities(nx.path_graph(["a", "b"]), population=50, travel=em.Diffusion(1))
    result = em.EpidemicModel(em.SIR(1.5, 0.5), {"I": {"b": 5}}, world=world, rng=1).result
    assert [em.Prevalence("I", city=city).of(result).item() for city in "ab"] == [0, 5]
    with pytest.raises(em.EpimesaError, match="Unknown city 'c'"):
        em.Prevalence("I", city="c").of(result)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: em.Prevalence("i"), "Did you mean 'I'"),
        (lambda: em.Prevalence([]), "name a state"),
        (lambda: em.Incidence(3), "name a state"),
        (lambda: em.Incidence("I", reporting=1.5), "from 0 to 1"),
        (lambda: em.Incidence("I", reporting="p"), "Unknown parameter 'p'"),
        (lambda: em.Prevalence("I", city=0), "this world has none"),
    ],
)
def test_refusals(model, make, message):
    with pytest.raises(em.EpimesaError, match=message):
        make().of(model.result)
