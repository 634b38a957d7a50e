"""The workers' side: one run for each proposed point."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from epimesa.calibration.approximate.summaries import Summaries
from epimesa.calibration.inference.prediction import drawn_model
from epimesa.calibration.inference.study import Study
from epimesa.compiled.struct import Floats, Longs
from epimesa.engine.pacing import Cancelled, check_cancelled
from epimesa.engine.simulation import Simulation
from epimesa.experiments.makers import Maker
from epimesa.experiments.replicates import Batch, can_batch, simulation_like
from epimesa.model.editing import Params
from epimesa.support.errors import EpimesaError, UnsupportedError


@dataclass
class SummaryJob:
    """An outcome is a run's summaries, or the words with which the model refused its point."""

    study: Study
    summaries: Summaries
    until: float
    points: Floats
    seeds: Longs

    def outcomes(self, runs: Sequence[int], seconds: float) -> list[Floats | str]:
        study, deadline, found = self.study, time.monotonic() + seconds, list[Floats | str]()
        is_plain = not (self.summaries.reads_model or study.count_axes)
        shared = None
        if is_plain and can_batch(Maker(study.model), study.model, None):
            shared = simulation_like(study.model)
        for run in runs:
            try:
                done = self._run(run, shared)
            except (Cancelled, UnsupportedError):
                raise
            except EpimesaError as refusal:
                found.append(f"At {study.describe(self.points[run])}: {refusal}")
                shared = shared and simulation_like(study.model)
            else:
                found.append(self._summarised(done, run))
            if time.monotonic() > deadline:
                break
            check_cancelled()
        return found

    def _run(self, run: int, shared: Simulation | None) -> Any:
        if shared:
            Params(shared).update(self.study.params_at(self.points[run]))
            batch = Batch(self.study.model, self.seeds[run : run + 1], self.until)
            batch.fill(shared, slice(None))
            return batch.ensemble()[0]
        model = drawn_model(self.study, self.points[run], int(self.seeds[run]))
        result = model.run(self.until)
        return model if self.summaries.reads_model else result

    def _summarised(self, done: Any, run: int) -> Floats:
        try:
            return self.summaries.of(done, self.points[run], int(self.seeds[run]))
        except Exception as error:
            error.add_note(
                f"That run had {self.study.describe(self.points[run])} and the seed {self.seeds[run]}."
            )
            raise
