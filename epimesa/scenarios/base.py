"""What the command line and the app can learn about a model class."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, ClassVar

import pandas as pd

from epimesa.model.epidemic_model import EpidemicModel


@dataclass(frozen=True)
class Control:
    """How to offer one of a scenario's keyword parameters: a range, a list of `choices`, or just a label."""

    label: str
    low: float | None = None
    high: float | None = None
    step: float | None = None
    choices: Sequence[Any] = ()


@dataclass(frozen=True)
class Experiment:
    """Something to try with one click in the app, and what it shows.

    Attributes:
        title: What the button says.
        claim: What to look for, in a sentence or two.
        settings: The keywords that differ from the scenario's defaults.
        baseline: The same, for a run that is drawn faintly beside it. `{}` is the scenario as it comes.
        until: The end, if it is not the scenario's own.
        runs: Makes it an ensemble of so many runs, which has no baseline.
        check: Whether the claim holds, for tests. It is given the `Result` and then the baseline's, or the `Ensemble`.
    """

    title: str
    claim: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    baseline: Mapping[str, Any] | None = None
    until: float | None = None
    runs: int | None = None
    check: Callable[..., Any] | None = None


class Scenario(EpidemicModel):
    """A model class whose constructor takes only keywords with defaults, `scheduler` and `rng` among them.

    Any subclass of `EpidemicModel` works with the command line and the app. These attributes, all of them
    optional, tell them more. A keyword that has a parameter's name can be changed in mid-run.
    """

    title: ClassVar[str] = ""
    look_for: ClassVar[str] = ""  # what the model is, in two sentences for the gallery
    experiments: ClassVar[Sequence[Experiment]] = ()
    state_names: ClassVar[Mapping[str, str]] = MappingProxyType({})  # spelt out, as {"H": "in hospital"}
    controls: ClassVar[Mapping[str, Control]] = MappingProxyType({})
    time_unit: str = ""
    until: float = 100.0
    data: pd.DataFrame | None = None  # observations, indexed by time
    why_no_data: ClassVar[str] = ""  # for the app to say while `data` is None
    observe: Mapping[str, Any] = MappingProxyType({})  # for a column of `data`: Prevalence("I"), say
    free: Mapping[str, tuple[float, float]] = MappingProxyType({})  # what to estimate from `data`, in bounds
    noise: Any = None  # of `data`; Gaussian unless given
    ranked_by: ClassVar[str] = ""  # a keyword whose control's choices are rival models for the same data
