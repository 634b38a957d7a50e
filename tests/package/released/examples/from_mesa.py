"""A model class as Mesa's tools expect it, with a DataCollector and batch_run."""

import mesa
import pandas as pd

import epimesa as em


class School(em.EpidemicModel):
    def __init__(self, beta=1.5, pupils=200, rng=None):
        super().__init__(em.SIR(beta, gamma=0.5), initial={"S": pupils - 5, "I": 5}, rng=rng)
        self.datacollector = mesa.DataCollector(
            model_reporters={"ill": lambda model: model.counts["I"]},
            agent_reporters={"state": "state"},
        )
        self.datacollector.collect(self)

    def step(self):
        super().step()  # advances the epidemic
        self.datacollector.collect(self)
        self.running = self.counts["I"] > 0


if __name__ == "__main__":
    model = School(rng=1)
    model.run_model()
    print(model.datacollector.get_model_vars_dataframe()["ill"].max(), "ill at the peak")
    print(model.agents.groupby("state").count())

    rows = mesa.batch_run(School, {"beta": [0.5, 2.0]}, max_steps=5, display_progress=False)
    print(pd.DataFrame(rows).groupby("beta")["ill"].last())
