"""The agents with a fit's estimates, beside the data that were fitted."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from epimesa.app.steering.configuration import Code, Configuration
from epimesa.app.steering.snippet import construction
from epimesa.app.views.measures import own_until
from epimesa.calibration.inference.estimates import Fit
from epimesa.model.epidemic_model import EpidemicModel


def with_fit(config: Configuration, best: Fit, data: pd.DataFrame, **declarations: Any) -> Configuration:
    """`best` was fitted to the model of `config`. `declarations` are further attributes of a `Scenario`."""
    before, model = config.build(), best.model
    estimates = ", ".join(f"{name} = {value:.4g}" for name, value in best.params.items())
    model.__dict__.update(
        title=config.title if config.is_fitted else f"{config.title}, fitted",
        look_for=f"The agents, with the best fit: {estimates}. Each seed gives another outbreak.",
        experiments=(),
        data=data,
        until=max(own_until(before), float(data.index[-1])),
        **declarations,
    )
    imports, lines = construction(config)
    params = {name: value for name, value in model.params.items() if value != before.params[name]}
    lines = [
        *lines,
        "# The best fit.",
        f"model.params.update({params!r})",
        *_recounting(before, model, best.params),
    ]
    return Configuration(model, seed=config.seed, code=Code(imports, lines), is_fitted=True)


def _recounting(before: EpidemicModel, after: EpidemicModel, names: Mapping[str, float]) -> Iterator[str]:
    """The lines that give a model the initial counts that were fitted."""
    states, changes = before.disease.states, after._simulation.counts - before._simulation.counts
    cities = before._system.geography.labels or [None]
    for state in (each for each in names if each in states):
        for city, change in zip(cities, changes[:, states.index(state)].tolist(), strict=True):
            where = "" if city is None else f", {before._system.geography.place_name}={city!r}"
            if change > 0:
                yield f"model.add({state!r}, {change}{where})"
            elif change < 0:
                yield f"model.move({state!r}, None, {-change}{where})"
