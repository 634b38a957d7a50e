import epimesa as em

model = em.EpidemicModel(em.SIR(beta=1.66, gamma=0.45), initial={"S": 95, "I": 5})

em.mean_field(model, until=14).counts
em.compare(model, runs=200, until=14, rng=1).errors
em.r0(model)
em.master_equation(model).final_size()

flu = em.Disease(
    em.Infection("S", "E", by="I", rate=1.5),
    em.Transition("E", "I", after=em.Fixed(1.7)),
    em.Transition("I", "R", after=em.Weibull(mean=1.3, shape=2)),
)
em.mean_field(em.EpidemicModel(flu, initial={"S": 9_990, "I": 10}), until=60).plot()

law = em.master_equation(model)
law.mean([1, 2, 5]), law.std([1, 2, 5])
law.distribution(5, "I")  # or of several states jointly, or of all
law.final_size()[:10].sum()  # fewer than ten further cases
