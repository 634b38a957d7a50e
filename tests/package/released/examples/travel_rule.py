"""A travel rule of your own: people flee once the share infected around them passes a threshold."""

import networkx as nx

import epimesa as em


class FleeAboveThreshold(em.TravelRule):
    monotone = True

    def factor(self, here, there, strength, threshold):
        return 1 + strength if here > threshold and here > there else 1


chain = nx.path_graph(40)
world = em.Cities(chain, population=200, travel=FleeAboveThreshold(rate=1, strength=5))
model = em.EpidemicModel(
    em.SIR(beta=3, gamma=1),
    initial={"I": {0: 10}},
    world=world,
    params={"threshold": 0.05},
    report_every=0.25,
    rng=1,
)
result = model.run(until=15)
print(f"The front covers {em.waves.front_speed(result):.1f} cities per unit of time.")
em.waves.plot_spacetime(result).figure.savefig("wave.png")
