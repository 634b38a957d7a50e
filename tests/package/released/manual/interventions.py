import epimesa as em


def close_schools(model):
    model.params["beta"] *= 0.5


model = em.EpidemicModel(
    em.SIR(beta=0.5, gamma=0.2),
    initial={"S": 9990, "I": 10},
    interventions=[
        em.When(lambda I, N: I / N > 0.02, close_schools, once=True),
        em.Every(7, em.Vaccinate(0.05), start=14),
    ],
    rng=1,
)
model.run(until=30)
model.intervene(em.At(40, em.AddPeople({"I": 5})))
model.run(until=200, stop=lambda I: I == 0)
