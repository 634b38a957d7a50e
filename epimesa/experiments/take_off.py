"""Telling the outbreaks that took off from those that died out early."""

from dataclasses import dataclass

from epimesa.experiments.runs import Ensemble

_EARLY = 0.1  # of the largest outbreak
_LEAST_LARGEST = 20
_MOST_NEAR_THE_LIMIT = 0.1  # runs within a factor of two of it, for each that took off


@dataclass(frozen=True)
class TakeOff:
    outbreaks: Ensemble
    share_died_out: float
    largest_died_out: int  # in infections


def take_off(runs: Ensemble) -> TakeOff | None:
    """None unless the runs fall into two clear kinds, since a cut through one heap would mislead."""
    if not runs._record.infected_states:
        return None
    record, sizes = runs._record, runs.final_sizes.to_numpy()
    infected = [record.states.index(state) for state in record.infected_states]
    has_ended = record.totals[runs._starts[1:] - 1][:, infected].sum(axis=1) == 0
    limit = _EARLY * sizes.max()
    died_out = has_ended & (sizes < limit)
    near = has_ended & (limit / 2 < sizes) & (sizes < 2 * limit)
    is_clear = sizes.max() >= _LEAST_LARGEST and near.sum() <= _MOST_NEAR_THE_LIMIT * (~died_out).sum()
    if not (is_clear and died_out.any()):
        return None
    return TakeOff(runs.select(~died_out), float(died_out.mean()), int(sizes[died_out].max()))
