import epimesa as em


class Flu(em.EpidemicModel):
    def __init__(self, beta=1.5, rng=None):
        super().__init__(em.SIR(beta=beta, gamma=0.5), {"S": 200, "I": 2}, rng=rng)


table = em.sweep(Flu, {"beta": [0.5, 1.0, 2.0]}, runs=100, until=40, rng=1, out="flu")
worst = table.loc[table["peak"].idxmax()]
assert Flu(worst["beta"], rng=worst["seed"]).run(40).final_size == worst["final_size"]
