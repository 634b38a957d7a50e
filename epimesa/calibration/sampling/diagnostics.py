"""Whether chains can be trusted, by the rank-normalised measures of Vehtari et al. 2021."""

import warnings

import numpy as np
import pandas as pd

from epimesa.calibration.feedback import correlated_pairs
from epimesa.compiled.struct import Floats

HIGHEST_R_HAT = 1.01
LEAST_ESS = 400

_TAILS = (0.05, 0.95)
_FEWEST_DRAWS = 8


def by_chain(column: pd.Series) -> Floats:
    """A column indexed by chain and draw, with a row for each chain."""
    return column.to_numpy(float).reshape(column.index.get_level_values("chain").nunique(), -1)


def diagnose(draws: pd.DataFrame) -> pd.DataFrame:
    """Effective sample sizes and R-hat for each column. They are NaN where the draws cannot tell."""
    rows = [_measures(by_chain(draws[name])) for name in draws]
    return pd.DataFrame(rows, draws.columns, ["ess_bulk", "ess_tail", "r_hat"])


def _measures(chains: Floats) -> list[float]:
    from arviz_stats.base import array_stats

    length = chains.shape[1]
    if length < _FEWEST_DRAWS or not np.isfinite(chains).all() or np.ptp(chains) == 0:
        return [np.nan] * 3
    # R-hat needs two chains, so a lone one is held against its own second half.
    several = chains if len(chains) > 1 else chains[:, length % 2 :].reshape(2, -1)
    with warnings.catch_warnings(action="ignore"):
        sizes = array_stats.ess(chains), array_stats.ess(chains, method="tail", prob=_TAILS)
        return [*map(float, sizes), float(array_stats.rhat(several))]


def doubts(draws: pd.DataFrame, diagnostics: pd.DataFrame) -> list[str]:
    """In plain words, what is wrong with these chains."""
    if diagnostics["r_hat"].isna().any():
        return unconverged(diagnostics)
    correlation = np.atleast_2d(np.corrcoef(draws.to_numpy().T))
    return unconverged(diagnostics) + correlated_pairs(list(draws.columns), correlation)


def unconverged(diagnostics: pd.DataFrame) -> list[str]:
    """The signs that the chains are too short, if there are any."""
    found = []
    r_hat, ess = diagnostics["r_hat"], diagnostics[["ess_bulk", "ess_tail"]].min(axis=1)
    if r_hat.isna().any():
        return ["The chains have not converged: they are too short to judge, or never moved. Raise draws."]
    if r_hat.max() > HIGHEST_R_HAT:
        found.append(
            f"The chains have not converged: R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, and should be at "
            f"most {HIGHEST_R_HAT}. Raise draws or thin; if that does not help, look at the traces for several peaks."
        )
    if ess.min() < LEAST_ESS:
        found.append(
            f"The effective sample size is only {ess.min():.0f} for {ess.idxmin()}, and intervals need about "
            f"{LEAST_ESS}. Raise draws or thin."
        )
    return found
