import epimesa as em


class Pupil(em.Person):  # a mesa.Agent
    def step(self):
        if self.state == "I" and self.time_in_state > 2:
            self.infectiousness = 0.1  # sent to bed


flu, initial = em.SIR(beta=1.66, gamma=0.45), {"S": 760, "I": 3}
em.EpidemicModel(flu, initial, agent_type=Pupil, rng=1).run(until=30).plot()
em.compare(em.EpidemicModel(flu, initial), runs=1000, until=30, rng=1).plot()  # agents against the ODE
