import numpy as np

import epimesa as em

cautious = em.SIR(beta=lambda b, I, N, t: b * np.exp(-20 * I / N) * (t > 5), gamma=0.2, params={"b": 0.6})
model = em.EpidemicModel(cautious, initial={"S": 990, "I": 10}, rng=1)
model.run(until=20)
model.params["b"] = 0.3  # holds from now on

dimers = em.Reactions(
    em.Reaction({"P": 2}, {"P2": 1}, rate=0.001), em.Reaction({"P2": 1}, {"P": 2}, rate=0.01)
)
em.EpidemicModel(dimers, initial={"P": 100}, rng=1).run(until=50)
