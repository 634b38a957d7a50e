"""A variant arrives during an epidemic. It spreads faster, and partly escapes immunity to the first strain."""

import epimesa as em

strains = em.Disease(
    em.Infection("S", "First", by="First", rate="beta"),
    em.Infection("S", "Variant", by="Variant", rate=lambda beta, advantage: beta * advantage),
    em.Infection(
        "R1", "Variant", by="Variant", rate=lambda beta, advantage, escape: beta * advantage * escape
    ),
    em.Transition("First", "R1", rate="gamma"),
    em.Transition("Variant", "R2", rate="gamma"),
    params={"beta": 0.12, "gamma": 0.2, "advantage": 1.6, "escape": 0.5},
)
model = em.EpidemicModel(
    strains,
    initial={"S": 4980, "First": 20},
    population=em.synthetic_population(5000, rng=1),
    world=em.Layers(home=em.Clusters("household"), town=em.WellMixed()),
    params={"town": 1.5},
    interventions=[em.At(40, em.MovePeople("S", "Variant", 10))],
    rng=1,
)
result = model.run(until=200)
result.plot(["First", "Variant"], title="Two strains")
print(result.incidence[["First", "Variant"]].sum())
