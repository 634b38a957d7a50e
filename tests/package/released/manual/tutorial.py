import epimesa as em

model = em.EpidemicModel(em.SIR(beta=1.66, gamma=0.45), initial={"S": 762, "I": 1}, rng=2)
result = model.run(until=14)
print(result.counts)
result.plot()

still_ill = model.agents.select(lambda boy: boy.state == "I")
print(len(still_ill), "are ill, the longest for", still_ill.agg("time_in_state", max), "days")

runs = em.ensemble(model, runs=1000, until=14, rng=1)
print("Died out early:", (runs.final_sizes < 100).mean(), "and 1/R0 is", 1 / em.r0(model))
runs.plot("I", ode=em.mean_field(model, until=14))

flu = em.Disease(
    em.Infection("S", "E", by="I", rate="beta"),
    em.Transition("E", "I", rate=1.0),
    em.Transition("I", "Bed", rate=1.0),
    em.Transition("Bed", "R", after=em.Gamma(mean="days_in_bed", shape=3)),
    params={"beta": 4, "days_in_bed": 3},
)
school = em.EpidemicModel(flu, initial={"S": 762, "I": 1})

from epimesa.scenarios import BoardingSchool

data, observe = BoardingSchool().data, {"in_bed": em.Prevalence("Bed")}
fit = em.fit(school, data, observe=observe, free={"beta": (0, 20), "days_in_bed": (0.5, 10)})
print(fit.summary())
fit.plot()

observe = {"in_bed": em.Prevalence("I")}
plain = em.fit(model, data, observe=observe, free={"beta": (0, 5), "gamma": (0, 2)})
print(em.rank_fits({"with a bed": fit, "SIR": plain}))

posterior = em.sample_posterior(model, data, observe=observe, priors={"beta": (0, 5), "gamma": (0, 2)}, rng=1)
print(posterior.derive(R0=lambda beta, gamma: beta / gamma).summary().to_string())

def keep_apart(model):
    model.params["beta"] /= 2


for interventions in ([], [em.When(lambda Bed: Bed >= 10, keep_apart, once=True)]):
    trial = em.EpidemicModel(flu, {"S": 762, "I": 1}, params=fit.params, interventions=interventions)
    peaks = em.ensemble(trial, runs=100, until=30, rng=1).counts["Bed"].groupby("run").max()
    print("Beds needed in the median run:", peaks.median())
