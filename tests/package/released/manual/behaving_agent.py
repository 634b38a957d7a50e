import epimesa as em


class Resident(em.Person):
    @classmethod
    def step_all(cls, population, model):
        ill_for_days = (population["state"] == "I") & (population["time_in_state"] > 2)
        population["infectiousness"][ill_for_days] = 0.1


model = em.EpidemicModel(em.SIR(0.5, 0.2), {"S": 99_900, "I": 100}, agent_type=Resident, rng=1)
model.run(until=30)
