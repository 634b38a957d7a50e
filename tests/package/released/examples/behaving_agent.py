"""Superspreaders, of whom some isolate when they are detected."""

import scipy.stats

import epimesa as em


class Resident(em.Person):
    infectiousness = em.Feature(float, initial=scipy.stats.gamma(0.5, scale=2))  # mean 1, very uneven
    complies = em.Feature(bool, initial={True: 0.7, False: 0.3})
    detected = em.Feature(bool)

    def step(self):
        if self.state == "I" and self.random.random() < self.model.params["detection"]:
            self.detected = True
            if self.complies:
                self.infectiousness = 0

    def on_transition(self, source, target):
        if target == "R":
            self.detected = False


for detection in (0.0, 0.5):
    model = em.EpidemicModel(
        em.SIR(beta=0.5, gamma=0.2),
        initial={"S": 1980, "I": 20},
        agent_type=Resident,
        params={"detection": detection},
        log_transmissions=True,
        rng=1,
    )
    result = model.run(until=100)
    most = result.transmissions.offspring().max()
    print(f"detection {detection}: {result.final_size} infections, {most} of them by one person")
