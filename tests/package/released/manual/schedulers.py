import epimesa as em

for scheduler in (em.FixedStep(0.5), em.FixedStep(0.1), em.FixedStep(0.02), em.Gillespie()):
    model = em.EpidemicModel(em.SIR(1.66, 0.45), {"S": 753, "I": 10}, scheduler=scheduler)
    print(scheduler, em.ensemble(model, runs=1000, until=14, rng=1).mean()["I"].max())
