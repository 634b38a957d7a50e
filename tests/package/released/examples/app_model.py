"""A model of your own in the app. Start it with: epimesa app app_model.py"""

import scipy.stats

import epimesa as em


class Pupil(em.Person):
    age = em.Feature(float, initial=scipy.stats.uniform(10, 8))


class Measles(em.EpidemicModel):
    """Measles in a school. Vaccinate a few weeks in, and see how much is left to prevent."""

    until, time_unit = 120, "days"

    def __init__(self, beta=1.5, pupils=800, immune=400, scheduler=None, rng=None):
        super().__init__(
            em.SEIR(beta=beta, sigma=1 / 10, gamma=1 / 8),
            initial={"S": pupils - immune - 3, "I": 3, "R": immune},
            agent_type=Pupil,
            scheduler=scheduler,
            rng=rng,
        )
