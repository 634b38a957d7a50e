import networkx as nx

import epimesa as em


class Caution(em.TravelRule):
    def factor(self, here, there, strength):
        return 1 / (1 + strength * (here + there))


world = em.Cities(nx.cycle_graph(10), population=100, travel=Caution(rate=0.5, strength=50))
model = em.EpidemicModel(em.SIR(beta=3, gamma=1), initial={"I": {0: 5}}, world=world, rng=1)
print(em.waves.arrival_times(model.run(until=20)))
