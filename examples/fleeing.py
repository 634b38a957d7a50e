"""People run from the nearest ill person, and some of them already carry the infection."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import epimesa as em


class Flee(em.Movement):
    def move(self, population, dt, rng):
        places, ill = np.column_stack([population["x"], population["y"]]), population["state"] == "I"
        if ill.any():
            distance, nearest = KDTree(places[ill], boxsize=1).query(places)
            runs = (distance < 0.04) & (population["state"] != "I")
            away = (places[runs] - places[ill][nearest[runs]] + 0.5) % 1 - 0.5  # the edges are joined
            places[runs] += 0.02 * dt * away / distance[runs, np.newaxis]
        return places[:, 0], places[:, 1]


people = pd.DataFrame(np.random.default_rng(1).random((6000, 2)), columns=["x", "y"])
people["state"] = np.where(np.hypot(people.x - 0.5, people.y - 0.5) < 0.03, "I", "S")
flu, colours = em.SEIR(0.5, 0.3, 0.2), {"S": "lightgrey", "E": "orange", "I": "red", "R": "teal"}
figure, panels = plt.subplots(1, 2, figsize=(8, 4.2), layout="constrained")
for ax, title, movement in zip(panels, ["People stay", "People flee"], [None, Flee()], strict=True):
    world = em.Torus(radius=0.025, movement=movement)
    model = em.EpidemicModel(flu, population=people, world=world, scheduler=em.FixedStep(0.5), rng=1)
    cases, now = model.run(until=40).final_size, model.population.to_frame()
    ax.scatter(now.x, now.y, s=3, c=[colours[state] for state in now.state])
    ax.set(title=f"{title}: {cases:,} infections", xticks=[], yticks=[], aspect=1)
