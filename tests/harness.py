"""One way to check any scheduler against an exact answer, with tolerances from standard errors."""

import numpy as np
import pytest
from scipy import stats

import epimesa as em

# A correct sampler fails one comparison in 150,000 by chance, so the whole suite stays quiet.
MOST_STANDARD_ERRORS = 4.5
SMALLEST_P_VALUE = 1e-5
_FEWEST_EXPECTED = 8

EXACT = [em.DirectMethod(), em.FirstReaction(), em.NextReaction(), em.RejectionMethod()]
every_exact = pytest.mark.parametrize("scheduler", EXACT, ids=repr)
every_scheduler = pytest.mark.parametrize("scheduler", [*EXACT, em.FixedStep(0.05)], ids=repr)
# A step short enough that its error hides in the sampling error of these tests.
exact_and_fine = pytest.mark.parametrize("scheduler", [*EXACT, em.FixedStep(0.004)], ids=repr)
both_kinds = pytest.mark.parametrize("scheduler", [em.Gillespie(), em.FixedStep(0.004)], ids=repr)


class PythonDirect(em.Scheduler):
    def next_event(self, propensities, rng):
        ends = np.cumsum(propensities)
        return rng.exponential(1 / ends[-1]), int(
            np.searchsorted(ends, rng.random() * ends[-1], side="right")
        )


def runs_of(model, runs, until, rng=1):
    return em.ensemble(model, runs, until, rng=rng, progress=False)


def last_counts(runs):
    return runs.counts.groupby(level="run").last()


def assert_mean(sample, expected):
    sample = np.asarray(sample, float)
    error = sample.std(ddof=1) / np.sqrt(len(sample))
    assert abs(sample.mean() - expected) <= MOST_STANDARD_ERRORS * error, (sample.mean(), expected, error)


def assert_share(happened, probability):
    p_value = stats.binomtest(int(np.sum(happened)), len(happened), probability).pvalue
    assert p_value > SMALLEST_P_VALUE, (np.mean(happened), probability)


def assert_law(sample, probabilities):
    """Whole numbers against the probabilities of 0, 1, 2 and so on; rare values are pooled."""
    expected = np.append(probabilities, max(1 - np.sum(probabilities), 0)) * len(sample)
    seen = np.bincount(np.minimum(sample, len(probabilities)), minlength=len(expected))
    rare = expected < _FEWEST_EXPECTED
    assert stats.poisson.sf(seen[rare].sum() - 1, max(expected[rare].sum(), 0)) > SMALLEST_P_VALUE
    statistic = ((seen - expected)[~rare] ** 2 / expected[~rare]).sum()
    assert stats.chi2.sf(statistic, max((~rare).sum() - 1, 1)) > SMALLEST_P_VALUE, (seen, expected.round(1))


def assert_follows(sample, cdf):
    assert stats.kstest(sample, cdf).pvalue > SMALLEST_P_VALUE
