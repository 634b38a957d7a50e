"""People meet their household, and whoever is at the same market that day."""

import numpy as np
import pandas as pd

import epimesa as em

SIZE, MARKETS = 2000, 20


def choose_markets(model):
    model.population["market"] = model.rng.integers(MARKETS, size=len(model.population))


model = em.EpidemicModel(
    em.SIR(beta=0.3, gamma=0.25),
    initial={"S": SIZE - 10, "I": 10},
    population=pd.DataFrame({"household": np.arange(SIZE) // 4, "market": -1}),
    world=em.Layers(home=em.Clusters("household"), shopping=em.Clusters("market", mixing="frequency")),
    params={"shopping": 0.5},
    interventions=[em.Every(1, choose_markets, start=0)],
    log_transmissions=True,
    rng=1,
)
cases = model.run(until=100).transmissions.table
print(cases["layer"].value_counts())
weekly = pd.crosstab(cases["time"].floordiv(7).astype(int) + 1, cases["layer"])
weekly.plot.bar(xlabel="week", ylabel="infections", rot=0)
