"""Many runs against the equations, with the share of outbreaks that die out."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from epimesa.app.fields import SWITCH, Field
from epimesa.app.figures import draw_marks, png_of
from epimesa.app.limits import MOST_STEPS, check_limit
from epimesa.app.pages.experiments import claim_or
from epimesa.app.pages.settings import model_settings, run_settings
from epimesa.app.pages.study import Findings, StudyPage, Task, runs_field
from epimesa.app.state import ENSEMBLE, AppState
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.live_run import Frame, with_changes
from epimesa.app.steering.marks import Mark, labelled, lasting
from epimesa.app.steering.theory import Theory, theory_of
from epimesa.app.views.measures import Measures, own_until
from epimesa.app.widgets import html
from epimesa.app.work import Job
from epimesa.calibration.comparison import Comparison
from epimesa.experiments.ensembles import ensemble
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.take_off import take_off
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.errors import UnsupportedError

_SINGLE_RUNS = 8
_REPEAT = Field("repeat", "Repeat my mid-run changes", SWITCH, True)


class EnsemblePage(StudyPage):
    key, name = ENSEMBLE, "Ensemble"
    about = "Many runs from one start. The thick line is their mean, and the band holds nine runs in ten."
    start_label = "Run the ensemble"

    def __init__(self, app: AppState) -> None:
        super().__init__(app)
        self._steered: Frame | None = None  # the run on the Run page, if it was changed by hand

    def enter(self) -> None:
        player = self._app.player
        self._steered = (
            player.frame if player.frame and player.frame.changes and not player.is_stale else None
        )

    @property
    def heading(self) -> str:  # type: ignore[override]
        return f"Many runs: {self._app.player.config.title}"

    def _introduction(self) -> Any:
        return claim_or(self._app, self.about)

    def _labels(self) -> dict[str, str]:
        return self._app.player.labels

    def _runs_field(self) -> Field:
        run = self._app.player.run
        return runs_field(run.people, is_slow=run.has_own_code) if run else runs_field(0)

    @property
    def _repeated(self) -> Frame | None:
        return self._steered if self.values.get(_REPEAT.name, True) else None

    def _side(self) -> list[Any]:
        app, fields = self._app, [self._runs_field(), *([_REPEAT] if self._steered else [])]
        settings = model_settings(app, app.player.config.settings, in_mid_run=False)
        return [html("h3", "Ensemble"), self._form(fields), *settings, *run_settings(app, in_mid_run=False)]

    def _preamble(self) -> list[Any]:
        if self._steered is None:
            return []
        changes = "; ".join(f"{each.text} at t = {each.time:g}" for each in _by_hand(self._steered))
        fate = "Every run repeats" if self._repeated else "The runs leave out"
        return [html("p", f"{fate} your changes: {changes}.", classes="em-changes")]

    def _problem(self) -> str:
        player = self._app.player
        return player.message if player.is_stale else ""

    def _present_question(self) -> Any:
        player, frame = self._app.player, self._repeated
        return player.config, player.chosen_until, frame and frame.changes, dict(self.values)

    def _task(self) -> Task:
        runs, until = self._chosen([self._runs_field()])["runs"], self._app.player.chosen_until
        return functools.partial(study_ensemble, self._app.player.config, self._repeated, runs, until)


def _by_hand(frame: Frame) -> list[Mark]:
    return [each for each in lasting(frame.marks) if each.is_by_hand]


def study_ensemble(
    config: Configuration, steered: Frame | None, runs: int, until: float | None, job: Job
) -> Findings:
    """The runs repeat what was changed by hand in the run `steered`."""
    job.stage = "Solving the equations"
    config, model = config.smoothed()
    if steered:
        model = with_changes(config, steered.changes)
    until = until or own_until(model)
    check_limit("The number of steps", until / model.report_every, MOST_STEPS)
    theory, info = theory_of(model, until), Measures(model).info
    marks = labelled([each for each in _by_hand(steered) if each.time <= until], until) if steered else []
    job.stage = "Running"
    done = ensemble(model, runs, until, rng=config.seed)
    job.stage, infected = "Drawing", model.disease.infected_states

    def draw_infected(ax: Any) -> None:
        options = info.plot_options(until)
        done.plot(infected, ax=ax, ode=theory.ode, lines=_SINGLE_RUNS, title="The infected", **options)
        draw_marks(ax, marks)

    drawings: dict[str, Callable[[Any], Any]] = {
        "infected": draw_infected,
        "sizes": lambda ax: done.plot_final_sizes(ax=ax, ode=theory.ode, title="Size of the outbreak"),
        "states": lambda ax: done.plot(ax=ax, ode=theory.ode, title="All states"),
    }
    if model._system.geography.has_groups:
        drawings["groups"] = lambda ax: done.plot_groups(
            ax=ax, share=True, title="The infected, by group", ode=theory.ode
        )
        drawings["attack_rates"] = lambda ax: done.plot_attack_rates(
            ax=ax, title="Attack rates", ode=theory.ode
        )
    figures = {name: png_of(draw) for name, draw in drawings.items() if infected or name == "states"}
    with contextlib.suppress(UnsupportedError):  # the notes say why
        ended = done.eradication()
        figures["eradication"] = png_of(lambda ax: ended.plot(ax=ax, title="Runs with nobody left infected"))
    headline, notes = _fate(done, until)
    r0 = [] if theory.r0 is None else [f"R₀ = {theory.r0:.2f}."]
    return Findings(
        headline,
        figures,
        _errors(model, done, theory),
        [*notes, " ".join([theory.note, *r0])],
        data={"counts": lambda: done.counts},
    )


def _fate(done: Ensemble, until: float) -> tuple[str, list[str]]:
    try:
        ended = np.isfinite(done.eradication().times)
    except UnsupportedError as refusal:
        return f"{len(done):,} runs", [str(refusal)]
    over, kinds = f"{ended.mean():.1%} were over by t = {until:g}.", take_off(done)
    if kinds is None:
        return f"Of {len(done):,} outbreaks, {over}", [
            "The runs do not fall into two clear kinds, those that took off and those that died out early."
        ]
    early = len(done) - len(kinds.outbreaks)
    low, high = binomtest(early, len(done)).proportion_ci()
    return (
        f"{early / len(done):.1%} of {len(done):,} outbreaks died out early (95% interval {low:.1%} to {high:.1%}). "
        + over,
        [
            "A run has died out early if nobody is left infected, and it had under a tenth of the infections of the "
            f"largest run. Those runs had at most {kinds.largest_died_out:,}."
        ],
    )


def _errors(model: EpidemicModel, done: Ensemble, theory: Theory) -> pd.DataFrame | None:
    if theory.ode is None or len(done) < 2:
        return None
    names = {"rms": "mean's gap from the ODE, RMS", "max": "largest gap", "noise": "RMS from chance alone"}
    return Comparison(model, done, theory.ode).errors.rename(columns=names).map("{:,.1f}".format)
