import epimesa as em
from epimesa.scenarios import Herd

found = em.largest_herd(Herd, probability=0.5, until=50, sizes=(50, 1000), runs=100, rng=1)
print(found.size, found.low, found.high)

em.one_step_eradication(susceptible=2, infected=1, size=6, beta=2.5, gamma=1 / 3, mu=1 / 60, dt=0.1)

herd = Herd(experiment=2, rng=1)
herd.run(until=10)
print(herd.individuals().head())
