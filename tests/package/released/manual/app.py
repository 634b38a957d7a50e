import epimesa as em
from epimesa.app import App

App(em.EpidemicModel(em.SIR(beta=1.5, gamma=0.5), initial={"S": 990, "I": 10}, rng=1))
