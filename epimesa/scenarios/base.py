"""What the command line and the app can learn about a model class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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


class Scenario(EpidemicModel):
    """A model class whose constructor takes only keywords with defaults, `scheduler` and `rng` among them.

    Any subclass of `EpidemicModel` works with the command line and the app. These attributes, all of them
    optional, tell them more. A keyword that has a parameter's name can be changed in mid-run.
    """

    title: ClassVar[str] = ""
    look_for: ClassVar[str] = ""  # two sentences for a gallery
    controls: ClassVar[Mapping[str, Control]] = MappingProxyType({})
    time_unit: str = ""
    until: float = 100.0
    data: pd.DataFrame | None = None  # observations, indexed by time
    observe: Mapping[str, Any] = MappingProxyType({})  # for a column of `data`: Prevalence("I"), say
    free: Mapping[str, tuple[float, float]] = MappingProxyType({})  # what to estimate from `data`, in bounds
    noise: Any = None  # of `data`; Gaussian unless given
    ranked_by: ClassVar[str] = ""  # a keyword whose control's choices are rival models for the same data
