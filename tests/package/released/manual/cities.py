import networkx as nx

import epimesa as em

chain = nx.path_graph(40)
flight = em.DirectedFlight(rate=1, strength=20, who=["S"])
world = em.Cities(chain, population=200, mixing="capacity", travel=flight)
model = em.EpidemicModel(em.SIR(beta=3, gamma=1), initial={"I": {0: 10}}, world=world, rng=1)
result = model.run(until=12)
print(result.by_city.loc[12.0].tail())  # indexed by time and city; result.counts has the totals

class Careful(em.City):
    def step(self):
        if any(city.counts["I"] > 5 for city in self.neighbors):
            self.openness = 0.1
            self.vaccinate(0.2)


careful = em.Cities(chain, population=200, travel=flight, city_type=Careful)
guarded = em.EpidemicModel(em.SIR(beta=3, gamma=1), initial={"I": {0: 10}}, world=careful, rng=1)
guarded.run(until=5)

person = guarded.space[0].agents[0]
person.city = 39  # a label or a City; this moves them

plan = [
    em.At(3, em.Quarantine([10, 11], contacts=0.5)),
    em.At(3, em.Vaccinate(0.8, city=12)),
    em.At(9, em.Quarantine([10, 11], openness=1)),  # lifts it
]
em.EpidemicModel(em.SIR(beta=3, gamma=1), {"I": {0: 10}}, world=world, interventions=plan).run(until=12)

import pandas as pd

nodes = pd.DataFrame({"id": ["Town", "Suburb"], "population": [1000, 200]})
edges = pd.DataFrame({"origin": ["Suburb", "Town"], "destination": ["Town", "Suburb"], "flow": [30, 10]})
region = em.Cities.from_tables(nodes, edges)
print(list(region.graph.edges(data="weight")))  # 20/1000 one way and 20/200 the other

runs = em.ensemble(model, runs=5, until=50, rng=1, stop=em.waves.reaches(32))
print(em.waves.front_speed(runs, 16, 32).mean(), em.waves.died_out_before(runs, 32).mean())
em.waves.plot_front(runs)
