"""Two diseases with the same R0, whose viral loads peak early and late. The numbers are invented."""

import matplotlib.pyplot as plt
import numpy as np

import epimesa as em


def load(time_in_state, peak):
    return np.exp(-((time_in_state - peak) ** 2) / 2)


disease = em.Disease(
    em.Infection("S", "I", by={"I": load}, rate="beta"),
    em.Transition("I", "R", after=em.Fixed(10)),
    params={"beta": 0.8, "peak": 3},
)
days = np.linspace(0, 10, 101)
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for peak in (3, 7):
    model = em.EpidemicModel(disease, {"S": 9950, "I": 50}, params={"peak": peak}, rng=1)
    result = model.run(until=100)
    left.plot(days, load(days, peak))
    right.plot(result.counts["I"], label=f"peak on day {peak}")
    print(f"A peak on day {peak} gives {result.final_size} infections.")
left.set(xlabel="days since infection", ylabel="infectiousness")
right.set(xlabel="day", ylabel="infected people")
right.legend()
