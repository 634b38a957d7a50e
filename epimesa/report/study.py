"""What a paper's module is, and what its sections are given to work with."""

import enum
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import epimesa as em
from epimesa.report.section import Section

_TINY_SHARE, _FEWEST = 20, 10


class Size(enum.StrEnum):
    TINY = "tiny"  # for tests
    DEFAULT = "default"
    FULL = "full"


@dataclass
class Study:
    """One making of the report. Work is kept in `folder`, if there is one, and taken up from there."""

    size: Size
    seed: int
    folder: Path | None = None
    san_francisco: pd.DataFrame | None = None
    progress: bool | None = False
    _sweeps: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    def seed_for(self, name: str) -> int:
        """A seed of its own for each experiment, so that none depends on which others are run."""
        return int(np.random.default_rng([self.seed, zlib.crc32(name.encode())]).integers(2**62))

    def many(self, count: int) -> int:
        return max(count // _TINY_SHARE, _FEWEST) if self.size is Size.TINY else count

    def ensemble(self, name: str, model: em.EpidemicModel, runs: int, until: float) -> em.Ensemble:
        return em.ensemble(model, self.many(runs), until, rng=self.seed_for(name), progress=self.progress)

    def sweep(
        self, name: str, model: Any, sets: Sequence[Mapping[str, Any]], runs: int, **options: Any
    ) -> pd.DataFrame:
        """For long work: each run is stored as it ends, and sections that ask by the same name share the runs."""
        if name not in self._sweeps:
            out = self.folder and self.folder / name
            seed = self.seed_for(name)
            table = em.sweep(
                model, sets, runs, rng=seed, out=out, retry_failed=True, progress=self.progress, **options
            )
            if len(errors := table["error"].dropna()):
                raise em.EpimesaError(
                    f"{len(errors):,} runs of {name} failed, the first with {errors.iloc[0]}"
                )
            self._sweeps[name] = table
        return self._sweeps[name]


def _nothing(size: Size) -> list[str]:
    return []


@dataclass(frozen=True)
class Paper:
    """`sections` maps each title to the function that fills it, and `left_out` figures to the reason."""

    name: str
    cited: str
    title: str
    summary: str
    sections: Mapping[str, Callable[[Study, Section], None]]
    left_out: Mapping[str, str]
    cpu_minutes: Mapping[Size, float]
    scaled_down: Callable[[Size], list[str]] = _nothing
