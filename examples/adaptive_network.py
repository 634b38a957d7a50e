"""The healthy swap their ill contacts for healthy ones, after Gross, D'Lima and Blasius (2006)."""

import matplotlib.pyplot as plt
import networkx as nx

import epimesa as em


def rewire(model):
    healthy = [person for person in model.agents if person.state == "S"]
    for person in healthy:
        for other in person.neighbors:
            if other.state == "I" and model.random.random() < model.params["rewiring"]:
                new = model.random.choice(healthy)
                if new is not person and new not in person.neighbors:
                    model.space.remove_connection(person, other)
                    model.space.add_connection(person, new)


world = em.ContactNetwork(nx.gnm_random_graph(200, 1000, seed=1))
sis, daily = em.SIS(beta=0.06, gamma=0.1), [em.Every(1, rewire)]
figure, ax = plt.subplots(layout="constrained")
for chance in (0, 0.3, 0.8):
    model = em.EpidemicModel(
        sis, {"I": 10}, world=world, params={"rewiring": chance}, interventions=daily, rng=1
    )
    ax.plot(model.run(until=60).counts["I"], label=f"{chance:.0%}")
ax.set(xlabel="day", ylabel="infected people")
ax.legend(title="daily chance of rewiring")
