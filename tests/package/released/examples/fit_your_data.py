"""From a file of cases to a fit, a posterior and a figure."""

from pathlib import Path

from scipy import stats

import epimesa as em

# Boys in bed at an English boarding school in 1978 (Malakhovskaia 2017, Table 2).
in_bed = [1, 3, 7, 25, 72, 222, 282, 256, 233, 189, 123, 70, 25, 11, 4]
Path("school.csv").write_text("day,in_bed\n" + "\n".join(f"{day},{n}" for day, n in enumerate(in_bed)))

data = em.read_cases("school.csv")
model = em.EpidemicModel(em.SIR(beta=1.5, gamma=0.5), initial={"S": 762, "I": 1})
observe = {"in_bed": em.Prevalence("I")}

fit = em.fit(model, data, observe=observe, free={"beta": (0, 5), "gamma": (0, 2)})
print(fit)

priors = {"beta": stats.uniform(0, 5), "gamma": stats.uniform(0, 2)}
posterior = em.sample_posterior(model, data, observe=observe, priors=priors, rng=1)
print(posterior.derive(R0=lambda beta, gamma: beta / gamma).summary().to_string())
posterior.plot().figure.savefig("school.png")
