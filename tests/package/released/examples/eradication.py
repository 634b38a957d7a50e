"""How the size of a herd decides whether an infection dies out (Nepomuceno et al. 2016)."""

import matplotlib.pyplot as plt

import epimesa as em
from epimesa.scenarios import Herd

figure, ax = plt.subplots(layout="constrained")
for size in (200, 300, 500):
    herd = Herd(size=size, scheduler=em.Gillespie())
    eradication = em.ensemble(herd, runs=200, until=300, rng=1).eradication()
    eradication.plot(ax=ax, label=f"{size} animals")
    print(size, eradication)
figure.savefig("eradication.png")
