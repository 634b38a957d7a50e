"""Commuters who keep a home town, and meet whoever spends the day where they do. The numbers are invented."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import epimesa as em

residents = pd.Series({"city": 50_000, "suburb": 20_000, "village": 2_000})
# The share of each town's residents (a row) who spend the day in each town (a column).
days = np.array([[0.95, 0.05, 0.00], [0.40, 0.60, 0.00], [0.02, 0.03, 0.95]])
present = residents.to_numpy()[:, np.newaxis] * days
# Where a resident goes, times the share of the people there who come from each town.
by_day = days @ (present / present.sum(axis=0)).T
world = em.Groups(residents, contacts={"day": by_day, "night": np.eye(3)})

if __name__ == "__main__":
    flu = em.SIR(beta=0.25, gamma=0.25)
    habits = {"Commuting": {}, "Staying at home": {"day": 0, "night": 2}}
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for ax, (name, weights) in zip(panels, habits.items(), strict=True):
        model = em.EpidemicModel(flu, {"I": {"city": 20}}, world=world, params=weights, rng=1)
        result = model.run(until=100)
        result.plot_groups("I", ax=ax, share=True, title=name)
        print(f"{name}:", ", ".join(f"{town} {rate:.0%}" for town, rate in result.attack_rates.items()))
