"""Who is infected, by age, with the schools open and closed. The numbers are invented."""

import matplotlib.pyplot as plt

import epimesa as em

# The daily contacts of a person in each row's group with people in each column's group.
contacts = {
    "home": [[1.5, 1.8, 0.2], [0.6, 1.5, 0.2], [0.2, 0.6, 1.0]],
    "school": [[6.0, 0.6, 0.0], [0.2, 0.1, 0.0], [0.0, 0.0, 0.0]],
    "other": [[1.0, 1.5, 0.3], [0.5, 5.0, 0.5], [0.3, 1.5, 1.5]],
}
world = em.Groups({"0-19": 4000, "20-64": 12_000, "65+": 4000}, contacts)
flu = em.SIR(beta=0.05, gamma=0.25)

figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for ax, (title, weight) in zip(panels, {"Schools open": 1, "Schools closed": 0}.items(), strict=True):
    model = em.EpidemicModel(flu, {"I": 50}, world=world, params={"school": weight})
    runs = em.ensemble(model, runs=50, until=100, rng=1)
    runs.plot_groups("I", ax=ax, share=True, title=title)
    print(title, runs.attack_rates.mean().round(2).to_dict())
