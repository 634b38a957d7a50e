import epimesa as em

model = em.EpidemicModel(
    em.SIR(beta=1, gamma=0.3),
    initial={"S": 29_900, "I": 100},
    world=em.Torus(radius=0.0022, movement=em.Teleport()),
    scheduler=em.FixedStep(1, "linear"),
    rng=1,
)
model.run(until=20)

person = model.agents[0]
person.position += (0.1, 0)
contacts = person.neighbors
people, distances = person.get_neighbors_in_radius(0.01)
people, distances = person.get_nearest_neighbors(3)
people, distances = model.space.get_agents_in_radius((0.5, 0.5), 0.01)

beta = em.beta_from_radius(0.0022, gamma=0.3, s0=29_900, i0=100, around="peak")  # or "zero", "half"
radius = em.radius_from_beta(beta, gamma=0.3, s0=29_900, i0=100, around="peak")

print(em.mean_field(model, until=100).method)
print(em.mean_field(model, until=100, correspondence="map").counts.tail(1))
print(em.r0(model))

study = em.correspondence(
    size=2000, infected=20, radius=0.01, gamma=0.3, until=50, runs=40, strides=[0.02, 0], rng=1
)
print(study)
study.plot()

import networkx as nx

graph = nx.barabasi_albert_graph(1000, 3, seed=1)
model = em.EpidemicModel(em.SIR(beta=0.1, gamma=0.4), {"I": 30}, world=em.ContactNetwork(graph), rng=1)
model.run(until=30)

hub = model.space[0].agents[0]
print(hub.node, hub.state, len(hub.neighbors))
print(model.population.to_frame().set_index("node").head())

import pandas as pd


class Nurse(em.Person):
    pass


class Patient(em.Person):
    def step(self):
        if self.random.random() < 1 / 7:  # discharged, and one in twenty of those admitted is infected
            self.state = "I" if self.random.random() < 0.05 else "S"


ward = nx.complete_bipartite_graph(4, 12)
nx.set_node_attributes(ward, {node: "Nurse" if node < 4 else "Patient" for node in ward}, "type")
people = pd.DataFrame.from_dict(dict(ward.nodes(data=True)), orient="index")
carriage = em.SIS(beta=0.08, gamma=lambda type: 1.0 if type == "Nurse" else 0.01)
em.EpidemicModel(
    carriage, {"I": 1}, world=em.ContactNetwork(ward), population=people, agent_type=[Nurse, Patient], rng=1
).run(until=100)

print(em.r0(model))
print(em.compare(model, runs=50, until=30, rng=1))
