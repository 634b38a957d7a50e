import epimesa as em


class SickStayHome(em.Movement):
    def move(self, population, dt, rng):
        pace = 0.02 * dt**0.5 * (population["state"] != "I")
        across, up = pace * rng.normal(size=(2, len(population)))
        return population["x"] + across, population["y"] + up


model = em.EpidemicModel(
    em.SIR(beta=1, gamma=0.1),
    initial={"S": 1990, "I": 10},
    world=em.Torus(radius=0.01, movement=SickStayHome()),
    scheduler=em.FixedStep(1, "linear"),
    rng=1,
)
print(model.run(until=50))
