import zipfile

import pandas as pd

import epimesa as em

model = em.EpidemicModel(em.SIR(beta=1.5, gamma=0.5), {"S": 99, "I": 1})
em.ensemble(model, runs=10, until=20, rng=1).save("runs.zip")
runs = em.load("runs.zip")

with zipfile.ZipFile("runs.zip") as archive:  # without epimesa
    counts = pd.read_csv(archive.open("counts.csv"), index_col=["run", "time"])
assert counts.equals(runs.counts)

from pathlib import Path

em.sweep(model, {"beta": [1.0, 2.0]}, runs=5, until=20, rng=1, out="betas")

parts = [pd.read_csv(path) for path in sorted(Path("betas/runs").glob("*.csv"))]  # works in mid-sweep too
table = pd.concat(parts).drop_duplicates("_row", keep="last").set_index("_row").sort_index()
assert table["final_size"].tolist() == em.load("betas")["final_size"].tolist()
