"""What a simulation is given by the layers above it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from epimesa.compiled.jit import entry
from epimesa.compiled.struct import Struct
from epimesa.disease.process import Process
from epimesa.engine.geography import Start
from epimesa.engine.system import System


@dataclass
class Loop:
    """A scheduler's compiled `advance(run, workspace)`, with the workspace of one run."""

    advance: entry[..., None]
    workspace: Struct
    dt: float | None = None
    ask: Callable[[float, np.random.Generator], None] | None = None  # for a scheduler written in Python
    with_rows: Mapping[str, Any] = field(default_factory=dict)  # workspace fields that tracking needs
    linear: bool = False  # whether a step's probability is hazard·dt


class Timing(Protocol):
    def _loop(self, system: System) -> Loop: ...


@dataclass(frozen=True)
class Setup:
    """A model's arguments once they are checked. The user's objects come from the layers above the engine."""

    disease: Process
    world: Any
    demography: Any
    scheduler: Timing
    feature_sources: Any
    system: System
    start: Start
    params: Mapping[str, float]
    report_every: float = 1.0
    step_every: float | None = None  # None: as the reports
    track_agents: bool | None = None  # None: once somebody looks
    log_events: bool = False
    log_cases: bool = False
    hooks: tuple[tuple[str, str], ...] = ()  # the users' methods that a run calls, by class and name

    def has_hook(self, *names: str) -> bool:
        return any(name in names for _, name in self.hooks)
