"""Many runs against the equations, with the share of outbreaks that die out."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from epimesa.app.fields import WHOLE, Field
from epimesa.app.figures import png_of
from epimesa.app.limits import MOST_RUNS
from epimesa.app.pages.settings import model_settings, run_settings
from epimesa.app.pages.study import Findings, StudyPage, Task
from epimesa.app.steering.configuration import Configuration, own_until
from epimesa.app.steering.theory import Theory, theory_of
from epimesa.app.views.curves import chart_info
from epimesa.app.widgets import html
from epimesa.app.work import Job
from epimesa.calibration.comparison import Comparison
from epimesa.experiments.ensembles import ensemble
from epimesa.experiments.runs import Ensemble
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import UnsupportedError

MINOR = 0.1  # an outbreak that ends with fewer infections than this share of the people has died out early
_SINGLE_RUNS = 8


class EnsemblePage(StudyPage):
    name = "Ensemble"
    about = "Many runs from one start. The thick line is their mean, and the band holds nine runs in ten."
    start_label = "Run the ensemble"

    @property
    def heading(self) -> str:  # type: ignore[override]
        return f"Many runs: {self._app.player.config.title}"

    def _runs_field(self) -> Field:
        run = self._app.player.run
        people = run.people if run else 0
        default = 1000 if people <= 2000 else 200 if people <= 50_000 else 10
        return Field("runs", "Runs", WHOLE, default, (10, 2000, 10), most=MOST_RUNS)

    def _side(self) -> list[Any]:
        settings = [*model_settings(self._app, in_mid_run=False), *run_settings(self._app)]
        return [html("h3", "Ensemble"), self._form([self._runs_field()]), *settings]

    def _problem(self) -> str:
        player = self._app.player
        return player.message if player.is_stale else ""

    def _present_question(self) -> Any:
        player = self._app.player
        return player.config, player.until, dict(self.values)

    def _task(self) -> Task:
        player = self._app.player
        runs = self._chosen([self._runs_field()])["runs"]
        return functools.partial(study_ensemble, player.config, runs, player.chosen_until)


def study_ensemble(config: Configuration, runs: int, until: float | None, job: Job) -> Findings:
    job.stage = "Solving the equations"
    config, model = config.smoothed()
    until = until or own_until(model)
    theory, info = theory_of(model, until), chart_info(model)
    job.stage = "Running"
    done = ensemble(model, runs, until, rng=config.seed)
    job.stage, infected = "Drawing", model.disease.infected_states

    def draw_infected(ax: Any) -> None:
        options = info.plot_options(until)
        done.plot(infected, ax=ax, ode=theory.ode, lines=_SINGLE_RUNS, title="The infected", **options)

    drawings: dict[str, Callable[[Any], Any]] = {
        "infected": draw_infected,
        "sizes": lambda ax: done.plot_final_sizes(ax=ax, ode=theory.ode, title="Size of the outbreak"),
        "states": lambda ax: done.plot(ax=ax, ode=theory.ode, title="All states"),
    }
    figures = {name: png_of(draw) for name, draw in drawings.items() if infected or name == "states"}
    with contextlib.suppress(UnsupportedError):  # the notes say why
        ended = done.eradication()
        figures["eradication"] = png_of(lambda ax: ended.plot(ax=ax, title="Runs with nobody left infected"))
    headline, notes = _fate(done, model, until)
    r0 = [] if theory.r0 is None else [f"R₀ = {theory.r0:.2f}."]
    return Findings(
        headline,
        figures,
        _errors(model, done, theory),
        [*notes, " ".join([theory.note, *r0])],
        data={"counts": lambda: done.counts},
    )


def _fate(done: Ensemble, model: EpidemicModel, until: float) -> tuple[str, list[str]]:
    try:
        ended = np.isfinite(done.eradication().times)
    except UnsupportedError as refusal:
        return f"{len(done):,} runs", [str(refusal)]
    early = int((ended & (done.final_sizes < MINOR * sum(model.counts.values()))).sum())
    low, high = binomtest(early, len(done)).proportion_ci()
    return (
        f"{early / len(done):.1%} of {len(done):,} outbreaks died out early (95% interval {low:.1%} to {high:.1%}). "
        f"{ended.mean():.1%} were over by t = {until:g}.",
        [
            f"Early means that nobody was left infected before the infections reached {MINOR:.0%} of the population."
        ],
    )


def _errors(model: EpidemicModel, done: Ensemble, theory: Theory) -> pd.DataFrame | None:
    if theory.ode is None or len(done) < 2:
        return None
    names = {"rms": "mean's gap from the ODE, RMS", "max": "largest gap", "noise": "RMS from chance alone"}
    return Comparison(model, done, theory.ode).errors.rename(columns=names).map("{:,.1f}".format)
