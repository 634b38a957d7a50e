"""An ensemble beside its mean field."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.equations.mean_fields import mean_field
from epimesa.equations.problem import as_model
from epimesa.experiments.ensembles import ModelLike, ensemble
from epimesa.experiments.runs import Ensemble
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.charts import Shown
from epimesa.results.result import Result
from epimesa.support.errors import whole
from epimesa.support.seeds import RngLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison:
    """Many runs (`ensemble`), the solution of the equations (`mean_field`), and the `errors` between them."""

    def __init__(self, model: EpidemicModel, runs: Ensemble, solution: Result) -> None:
        self._model, self.ensemble, self.mean_field = model, runs, solution
        self._params = dict(model.params)

    @property
    def method(self) -> str | None:
        """Which equations were solved."""
        return self.mean_field.method

    @functools.cached_property
    def errors(self) -> pd.DataFrame:
        """By state, how far the mean field is from the ensemble's mean over the report times, in people.

        `rms` and `max` measure the gap; `noise` is the `rms` that sampling alone would give.
        """
        gap = self.mean_field.counts - self.ensemble.mean()
        noise = np.sqrt((self.ensemble.std() ** 2).mean() / len(self.ensemble))
        table = pd.DataFrame({"rms": np.sqrt((gap**2).mean()), "max": gap.abs().max(), "noise": noise})
        return table.rename_axis("state")

    def plot(self, states: Shown = None, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the ensemble over the mean field, with a scenario's data. The options are `Ensemble.plot`'s."""
        model = self._model
        shown: dict[str, Any] = {"params": self._params}
        data = getattr(model, "data", None)
        if "data" not in options and isinstance(data, pd.DataFrame):
            until = self.mean_field.counts.index[-1]
            shown |= {"data": data[data.index <= until], "observe": getattr(model, "observe", None)}
        return self.ensemble.plot(states, ax=ax, ode=self.mean_field, **{**shown, **options})

    def __repr__(self) -> str:
        return f"{len(self.ensemble):,} runs against the {self.method}\n{self.errors.round(2)}"


def compare(
    model: ModelLike,
    runs: int,
    until: float,
    *,
    rng: RngLike = None,
    workers: int | None = None,
    progress: bool | None = None,
    correspondence: str | None = None,
) -> Comparison:
    """Run an ensemble and solve the mean field of the same model, with the arguments of those two."""
    whole(runs, "runs", 1)
    example = as_model(model)
    solution = mean_field(example, until, correspondence=correspondence)
    return Comparison(
        example, ensemble(model, runs, until, rng=rng, workers=workers, progress=progress), solution
    )
