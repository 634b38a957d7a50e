"""What a simulation is given by the layers above it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from epimesa.compiled.jit import entry
from epimesa.compiled.struct import Floats, Struct
from epimesa.engine.system import Start, System

if TYPE_CHECKING:
    from epimesa.engine.simulation import Simulation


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


class FeatureSources(Protocol):
    """Who the people are."""

    @property
    def rows_differ(self) -> bool:
        """Whether it matters which rows start in which state."""

    def founders(self, number: int, rng: np.random.Generator) -> dict[str, Floats]:
        """The features of the initial people, and their age if they have one."""

    def newcomers(self, number: int, rng: np.random.Generator) -> dict[str, Floats]:
        """The same for people who join later."""


class Surroundings(Protocol):
    """A world that says who is exposed to whom at every fixed step."""

    def _expose(self, simulation: "Simulation", channel: int, exposure: Floats) -> None:
        """Write, by row, the exposure of everybody whom this channel could infect."""

    def _move(self, simulation: "Simulation", dt: float) -> None: ...

    def _infector(self, simulation: "Simulation", channel: int, row: int) -> int: ...


@dataclass(frozen=True)
class Setup:
    """All that the runs of one model share."""

    system: System
    start: Start
    scheduler: Timing
    feature_sources: FeatureSources
    surroundings: Surroundings | None = None
    report_every: float = 1.0
    track_agents: bool | None = None  # None: once somebody looks
    log_events: bool = False
    log_cases: bool = False
    log_changes: bool = False
