"""Telling the outbreaks that took off from those that died out early."""

from dataclasses import dataclass

import numpy as np

from epimesa.experiments.runs import Ensemble

_EARLY = 0.1  # of the largest outbreak
_LEAST_LARGEST = 20
_MOST_NEAR_THE_LIMIT = 0.1  # runs within a factor of two of it, for each that took off


@dataclass(frozen=True)
class TakeOff:
    outbreaks: Ensemble
    share_died_out: float
    largest_died_out: int  # in infections


def have_ended(runs: Ensemble) -> np.ndarray:
    """For each run, whether nobody is infected in its last row."""
    record = runs._record
    infected = [record.states.index(state) for state in record.infected_states]
    return ~record.totals[runs._starts[1:] - 1][:, infected].any(axis=1)


def take_off(runs: Ensemble) -> TakeOff | None:
    """None unless the runs fall into two clear kinds, since a cut through one heap would mislead."""
    if not runs._record.infected_states:
        return None
    sizes, has_ended = runs.final_sizes.to_numpy(), have_ended(runs)
    limit = _EARLY * sizes.max()
    died_out = has_ended & (sizes < limit)
    near = has_ended & (limit / 2 < sizes) & (sizes < 2 * limit)
    is_clear = sizes.max() >= _LEAST_LARGEST and near.sum() <= _MOST_NEAR_THE_LIMIT * (~died_out).sum()
    if not (is_clear and died_out.any()):
        return None
    return TakeOff(runs.select(~died_out), float(died_out.mean()), int(sizes[died_out].max()))
