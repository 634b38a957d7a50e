"""From the first five days of an outbreak to a forecast under two policies."""

import matplotlib.pyplot as plt
import pandas as pd

import epimesa as em

# Boys in bed at an English boarding school in 1978 (Malakhovskaia 2017, Table 2).
data = pd.DataFrame({"in_bed": [1, 3, 7, 25, 72]})
observe = {"in_bed": em.Prevalence("I")}
model = em.EpidemicModel(em.SIR(beta=1.7, gamma=0.5), initial={"S": 762, "I": 1})
today = em.particle_filter(model, data, observe=observe, noise=em.Poisson(), particles=2000, rng=1)

policies = {
    "nothing": [],
    "halve contacts now": [em.At(4, em.SetParameters(beta=0.85))],
    "halve them in two days": [em.At(6, em.SetParameters(beta=0.85))],
}
study = em.compare_policies(today, policies, runs=100, until=25, rng=1)
print(study.summary()[["mean", "averted", "chance_best"]].round(2))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
study.plot("I", ax=left)
left.plot(data["in_bed"], "ko", markersize=4)
study.plot_averted(ax=right)
