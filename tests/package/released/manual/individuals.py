import scipy.stats

import epimesa as em


class Pupil(em.Person):
    age = em.Feature(float, initial=scipy.stats.uniform(10, 8))
    house = em.Feature(["North", "South"], initial={"North": 0.6, "South": 0.4})


model = em.EpidemicModel(em.SIR(1.7, 0.45), initial={"S": 760, "I": 3}, agent_type=Pupil, rng=1)
model.run(until=5)
seniors = model.agents.select(lambda pupil: pupil.age > 15)
model.population["susceptibility"][model.population["house"] == "South"] = 0.5
model.population.to_frame()

import pandas as pd


class Teacher(em.Person):
    susceptibility = em.Feature(float, initial=0.3)


em.EpidemicModel(em.SIR(1.7, 0.45), {"S": 760, "I": 3}, agent_type={Pupil: 700, Teacher: 63})  # or shares

people = pd.DataFrame({"state": ["I", "S", "S"], "age": [41, 12, 15], "type": ["Teacher", "Pupil", "Pupil"]})
em.EpidemicModel(em.SIR(1.7, 0.45), population=people, agent_type=[Pupil, Teacher])

demography = em.Demography(
    lifespan=em.Weibull(mean=70, shape=4),
    birth_rate=1 / 60,  # per head; leave it out and each death is replaced by a birth
    arrival_rates={"I": 0.1},  # a Poisson stream
    arrivals={20: {"S": 30, "I": 5}},  # at set times
)
em.EpidemicModel(em.SIR(2.5, 1 / 3), {"S": 990, "I": 10}, demography=demography, rng=1).run(until=50)

model = em.EpidemicModel(em.SIR(1.7, 0.45), {"S": 190, "I": 10}, log_transmissions=True, rng=1)
cases = model.run(until=30).transmissions
cases.table, cases.tree()  # a row, and a node, for each spell of infection
cases.offspring(), cases.generation_intervals(), cases.reproduction_number(every=1)

import matplotlib.pyplot as plt
import networkx as nx

tree = cases.tree()
places = {case: (tree.nodes[case]["time"], k) for k, case in enumerate(nx.dfs_preorder_nodes(tree))}
figure, ax = plt.subplots()
nx.draw_networkx(tree, places, ax=ax, node_size=6, width=0.3, arrows=False, with_labels=False)
ax.set_xlabel("time of infection")
ax.tick_params(bottom=True, labelbottom=True)
