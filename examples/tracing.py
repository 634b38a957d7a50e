"""What tracing adds to testing, in a town of homes and workplaces. The numbers are invented."""

import epimesa as em

model = em.EpidemicModel(
    em.SEIR(beta=0.3, sigma=0.3, gamma=0.2),
    initial={"S": 1980, "E": 20},
    population=em.synthetic_population(2000, rng=1),
    world=em.Layers(
        home=em.Clusters("household"), work=em.Clusters("workplace", "frequency"), town=em.WellMixed()
    ),
)
testing = {"test": {"I": 0.2}, "test_delay": 1, "isolation": 10}  # a fifth of the ill are tested each day
policies = {
    "nothing": [],
    "test and isolate": [em.Every(1, em.TestAndTrace(**testing, trace={}))],
    "trace as well": [em.Every(1, em.TestAndTrace(**testing, trace={"home": 0.9, "work": 0.5}))],
}
study = em.compare_policies(model, policies, runs=8, until=100, rng=1)
print(study.summary()[["mean", "low", "high"]].round())
study.plot("I")
