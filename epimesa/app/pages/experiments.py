"""A scenario's one-click experiments."""

from typing import Any

from epimesa.app.state import ENSEMBLE, RUN, AppState
from epimesa.app.widgets import html
from epimesa.scenarios import Experiment


def start_experiment(app: AppState, experiment: Experiment) -> None:
    """On the open model. It plays beside its baseline, or with `runs` is an ensemble."""
    defaults, baseline = app.models[app.model], experiment.baseline
    config = defaults.with_settings(experiment.settings)
    app.set_up(config, experiment.until, None if baseline is None else defaults.with_settings(baseline))
    app.experiment = experiment, config
    if experiment.runs:
        app.turn_to(ENSEMBLE)
        app.pages[ENSEMBLE].start_with(runs=experiment.runs)  # type: ignore[attr-defined]
    else:
        app.turn_to(RUN)
        app.player.play()


def claim_or(app: AppState, text: str) -> Any:
    """The claim of the experiment, for as long as its settings stand."""
    if app.experiment and app.experiment[1] is app.player.as_steered:
        experiment = app.experiment[0]
        return html("p", html("b", f"{experiment.title}. "), experiment.claim, classes="em-claim")
    return html("p", text, classes="soft")
