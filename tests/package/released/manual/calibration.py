from scipy import stats

import epimesa as em
from epimesa.scenarios import BoardingSchool

model = em.EpidemicModel(em.SIR(beta=1.5, gamma=0.5), initial={"S": 762, "I": 1})
data, observe = BoardingSchool().data, {"in_bed": em.Prevalence("I")}

fit = em.fit(model, data, observe=observe, free={"beta": (0, 5), "gamma": (0, 2)})
priors = {"beta": stats.uniform(0, 5), "gamma": stats.expon()}
posterior = em.sample_posterior(model, data, observe=observe, priors=priors, rng=1)
print(posterior.summary().to_string())

seir = em.EpidemicModel(em.SEIR(beta=3, sigma=1, gamma=0.5), initial={"S": 762, "I": 1})
rival = em.fit(seir, data, observe=observe, free={"beta": (0, 9), "gamma": (0, 2)})
print(em.rank_fits({"SIR": fit, "SEIR": rival}))

print(posterior.derive(R0=lambda beta, gamma: beta / gamma).summary().loc["R0"])
bands = posterior.predict(until=21).quantile([0.05, 0.95])

def banana(point):
    x, y = point
    return -(x**2) / 2 - 2 * (y - x**2 / 2) ** 2


print(em.DRAM().sample(banana, {"x": 0, "y": 0}, rng=1).summary())
