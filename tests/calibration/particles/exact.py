"""A small outbreak whose likelihood the master equation gives exactly."""

import functools
import math

import numpy as np
import pandas as pd
from scipy import stats

import epimesa as em

INITIAL = {"S": 4, "I": 2}
OBSERVE = {"ill": em.Prevalence("I", reporting=0.8), "better": em.Incidence("R")}
# Uneven times, and a gap in each series.
DATA = pd.DataFrame({"ill": [2, np.nan, 3, 1], "better": [0, 1, np.nan, 2]}, [0.5, 1.25, 2.0, 3.5])
SEEN = {"observe": OBSERVE, "noise": em.Poisson(), "interval": "rows"}


def forward(disease, initial=INITIAL, ill=("I",)):
    """The log-likelihood of `DATA`, and the mean counts at its end, by the forward algorithm."""
    states = list(disease.states)

    @functools.cache
    def equation(counts):
        return em.master_equation(em.EpidemicModel(disease, dict(zip(states, counts, strict=True))))

    chances, last = {tuple(initial.get(state, 0) for state in states): 1.0}, 0.0
    for time, row in DATA.iterrows():
        following = {}
        for before, chance in chances.items():
            for after, step in equation(before).distribution(time - last).items():
                means = 0.8 * sum(after[states.index(each)] for each in ill), after[-1] - before[-1]
                density = np.nanprod(stats.poisson.pmf(row.to_numpy(), means))
                following[after] = following.get(after, 0) + chance * step * density
        chances, last = following, time
    total = sum(chances.values())
    return math.log(total), sum(np.array(counts) * chance for counts, chance in chances.items()) / total
