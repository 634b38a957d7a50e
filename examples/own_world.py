"""A world of your own: spores blow between fields, far downwind and hardly at all against the wind."""

import numpy as np
from scipy import stats

import epimesa as em


class WindyPlain(em.World):
    def __init__(self, side, downwind, otherwise):
        self.downwind, self.otherwise = downwind, otherwise  # how far spores carry
        self.features = {
            name: em.Feature(float, initial=stats.uniform(0, side)) for name in ("east", "north")
        }

    def exposure(self, population, infectiousness):
        total = np.zeros(len(population))
        for source in np.flatnonzero(infectiousness):
            total += infectiousness[source] * self._carried(population, source, slice(None))
        return total

    def contacts(self, population, person):
        return self._carried(population, slice(None), person)

    def _carried(self, population, sources, targets):
        east, north = (population[name][targets] - population[name][sources] for name in ("east", "north"))
        reach = np.where(east > 0, self.downwind, self.otherwise)
        return np.exp(-np.hypot(east / reach, north / self.otherwise))


if __name__ == "__main__":
    model = em.EpidemicModel(
        em.SIR(beta=0.15, gamma=0.2),
        initial={"S": 390, "I": 10},
        world=WindyPlain(side=20, downwind=3, otherwise=0.5),
        scheduler=em.FixedStep(1),
        log_transmissions=True,
        rng=1,
    )
    cases = model.run(until=40).transmissions.table.dropna(subset="infector")
    east = model.population.to_frame()["east"]
    is_downwind = east[cases["infectee"]].to_numpy() > east[cases["infector"]].to_numpy()
    print(f"{len(cases)} infections, {is_downwind.mean():.0%} of them downwind")
