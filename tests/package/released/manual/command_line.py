import epimesa as em


class Flu(em.EpidemicModel):
    until = 40

    def __init__(self, beta=1.5, size=1000, scheduler=None, rng=None):
        disease = em.SIR(beta=beta, gamma=0.5)
        super().__init__(disease, {"S": size - 5, "I": 5}, scheduler=scheduler, rng=rng)
