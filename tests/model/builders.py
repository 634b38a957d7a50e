"""Small models, and the ways to copy one."""

import copy
import pickle

import epimesa as em

DUPLICATES = {
    "copy": copy.copy,
    "deep": copy.deepcopy,
    "pickle": lambda model: pickle.loads(pickle.dumps(model)),
}


def flu(kind=em.EpidemicModel, **options):
    return kind(em.SIR(0.6, 0.2), {"S": 195, "I": 5}, **{"rng": 1} | options)


def quiet(*interventions, **options):
    return em.EpidemicModel(em.SIR(0, 0), {"S": 2000}, interventions=interventions, rng=1, **options)
