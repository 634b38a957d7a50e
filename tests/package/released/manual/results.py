import epimesa as em

model = em.EpidemicModel(em.SIR(beta=1.66, gamma=0.45), initial={"S": 760, "I": 3}, rng=1)
runs = em.ensemble(model, runs=200, until=14, rng=1)
ode = em.mean_field(model, until=14)
result = model.run(until=14)

em.Incidence("I", reporting=0.4).of(result)
em.Cumulative("R", reporting="seen").of(runs, params={"seen": 0.4})

import matplotlib.pyplot as plt
import pandas as pd

data = pd.DataFrame({"in_bed": [7, 72, 282, 233]}, index=[2, 4, 6, 8])

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
result.plot(ax=left)
runs.plot("I", ax=middle, ode=ode, data=data, observe={"in_bed": em.Prevalence("I")}, lines=5)
runs.plot_final_sizes(ax=right, ode=ode)
figure.savefig("school.png")

print(model.describe())
