"""Worlds written against the public interface alone."""

import math

import numpy as np
import pytest
from scipy import stats

import epimesa as em


class Couples(em.World):
    """People meet in twos at a ring of tables; then one of each two moves on to the next table."""

    def __init__(self, size):
        self.size, self.features = size, {"seat": em.Feature(int, initial=np.arange(size))}

    def exposure(self, population, infectiousness):
        table = population["seat"] // 2
        return np.bincount(table, infectiousness)[table] - infectiousness

    def move(self, population, dt, rng):
        seat = population["seat"]
        population["seat"] = (seat + 2 * (seat % 2)) % self.size

    def contacts(self, population, person):
        return population["seat"] == population["seat"][person] ^ 1


class Crowd(em.World):
    def exposure(self, population, infectiousness):
        return np.full(len(population), infectiousness.mean())


def test_a_toy_world_exposes_moves_and_traces():
    model = em.EpidemicModel(
        em.SI(beta=1),
        {"S": 100},
        world=Couples(100),
        scheduler=em.FixedStep(1, "linear"),
        log_transmissions=True,
    )
    model.population["state"][0] = "I"
    result = model.run(4)
    assert result.counts["I"].tolist() == [1, 2, 4, 6, 8]
    cases = result.transmissions.table.dropna(subset="infector")
    assert set(zip(cases["infector"][:3], cases["infectee"][:3], strict=True)) == {(1, 2), (2, 3), (1, 100)}


def test_a_toy_crowd_has_the_mixed_crowds_chance_of_infection():
    model = em.EpidemicModel(
        em.SI(beta=2), {"S": 8000, "I": 2000}, world=Crowd(), scheduler=em.FixedStep(1), rng=1
    )
    assert stats.binomtest(model.run(1).final_size, 8000, -math.expm1(-0.4)).pvalue > 1e-3


@pytest.mark.parametrize("returned", [None, [1.0], [-1.0] * 10, [math.nan] * 10, ["a"] * 10])
def test_an_unusable_exposure_is_refused(returned):
    class Broken(em.World):
        def exposure(self, population, infectiousness):
            return returned

    model = em.EpidemicModel(em.SI(beta=1), {"S": 9, "I": 1}, world=Broken(), scheduler=em.FixedStep(1))
    with pytest.raises(em.EpimesaError, match=r"Broken\.exposure must return 10 finite numbers"):
        model.step()


def test_what_it_cannot_do_is_refused():
    arguments = {"disease": em.SI(beta=5), "initial": {"S": 90, "I": 10}, "world": Crowd(), "rng": 1}
    with pytest.raises(em.UnsupportedError, match="FixedStep"):
        em.EpidemicModel(**arguments)
    model = em.EpidemicModel(**arguments, scheduler=em.FixedStep(1), log_transmissions=True)
    for call, message in [
        (em.r0, "no formula"),
        (lambda m: em.mean_field(m, 1), "no equations"),
        (lambda m: m.step(), "contacts"),
    ]:
        with pytest.raises(em.UnsupportedError, match=message):
            call(model)
