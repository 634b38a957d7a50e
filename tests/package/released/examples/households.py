"""A world of your own: people meet their household, and whoever is at the same market that day."""

import numpy as np
from scipy import stats

import epimesa as em


class Village(em.World):
    def __init__(self, homes, markets, market_weight):
        self.markets, self.market_weight = markets, market_weight
        self.features = {
            "home": em.Feature(int, initial=stats.randint(0, homes)),
            "market": em.Feature(int, initial=stats.randint(0, markets)),
        }

    def exposure(self, population, infectiousness):
        home, market = population["home"], population["market"]
        at_home = np.bincount(home, infectiousness)[home]
        at_market = np.bincount(market, infectiousness)[market]
        return at_home + self.market_weight * at_market

    def move(self, population, dt, rng):
        population["market"] = rng.integers(self.markets, size=len(population))

    def contacts(self, population, person):
        home, market = population["home"], population["market"]
        return (home == home[person]) + self.market_weight * (market == market[person])


if __name__ == "__main__":
    model = em.EpidemicModel(
        em.SIR(beta=0.3, gamma=0.25),
        initial={"S": 1990, "I": 10},
        world=Village(homes=500, markets=20, market_weight=0.005),
        scheduler=em.FixedStep(1),
        log_transmissions=True,
        rng=1,
    )
    cases = model.run(until=100).transmissions.table.dropna(subset="infector")
    home = model.population.to_frame()["home"]
    in_one_home = home[cases["infector"]].to_numpy() == home[cases["infectee"]].to_numpy()
    print(f"{len(cases)} infections, {in_one_home.mean():.0%} of them within a household")
