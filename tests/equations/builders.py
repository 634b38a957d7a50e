"""Small models, and checks against runs, that the tests of the equations share."""

import numpy as np
from scipy.integrate import solve_ivp

import epimesa as em


def sir(beta=1.66, gamma=0.45, initial=None, **options):
    return em.EpidemicModel(em.SIR(beta=beta, gamma=gamma), initial or {"S": 762, "I": 1}, rng=1, **options)


def model_of(*transitions, initial, params=None, **options):
    return em.EpidemicModel(em.Disease(*transitions, params=params), initial, rng=1, **options)


def seir(latent, infectious, beta=1.5, initial=None, **options):
    return model_of(
        em.Infection("S", "E", by="I", rate=beta),
        em.Transition("E", "I", after=latent),
        em.Transition("I", "R", after=infectious),
        initial=initial or {"S": 9_900, "I": 100},
        **options,
    )


def integrated(slope, start, until, **options):
    """SciPy's solution at whole times."""
    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-11, **options}
    return solve_ivp(slope, (0, until), np.array(start, float), t_eval=np.arange(until + 1), **options).y.T


def assert_within(found, expected, tolerance=1e-5):
    """To a share of each column's peak, as the renewal equations promise."""
    found, expected = np.asarray(found), np.asarray(expected)
    assert (np.abs(found - expected) <= tolerance * expected.max(axis=0) + 1e-9).all()


def assert_follows_runs(model, until, runs=30, bias=0.0):
    """Within five standard errors, plus the `bias` in people that a finite population has."""
    solution, ensemble = em.mean_field(model, until), em.ensemble(model, runs, until, rng=1, workers=1)
    geography = model._system.geography
    for table in ["counts", "incidence"] + [f"by_{geography.place_name}"] * bool(geography.labels):
        expected, sampled = getattr(solution, table), getattr(ensemble, table)
        by_row = sampled.groupby(level=list(expected.index.names))
        # A count that is nearly always zero shows no spread, but is Poisson.
        variance = np.maximum(by_row.var(), np.minimum(expected, 1))
        assert (np.abs(by_row.mean() - expected) <= 5 * np.sqrt(variance / runs) + bias + 1e-6).all(axis=None)
