"""What each of a few policies averts, on paired runs."""

import functools
from dataclasses import dataclass
from typing import Any

from epimesa.app.fields import NUMBER, Field, choice
from epimesa.app.pages.policy_findings import BASELINE, study_policies
from epimesa.app.pages.settings import until_setting
from epimesa.app.pages.study import StudyPage, Task, runs_field
from epimesa.app.steering.live_run import LiveRun
from epimesa.app.widgets import box, button, html
from epimesa.experiments.policies.measures import Measure
from epimesa.interventions.actions import SetParameters
from epimesa.interventions.timing import At, Intervention
from epimesa.interventions.vaccination import Vaccinate
from epimesa.results.observables import Prevalence
from epimesa.support.errors import EpimesaError, whole

_LETTERS = "ABCDE"
_FIRST_START = 0.2  # of the run
_FIRST_PERCENT = 30


@dataclass(frozen=True)
class Plan:
    """From `start` a share is vaccinated, and a parameter has another value up to `end`."""

    letter: str
    start: float
    percent: float = 0
    parameter: str | None = None
    value: float = 0
    end: float | None = None

    def interventions(self, run: LiveRun) -> list[Intervention]:
        self._check(run.until)
        found: list[Intervention] = [At(self.start, Vaccinate(self.percent / 100))] if self.percent else []
        if self.parameter:
            found.append(At(self.start, SetParameters(**{self.parameter: self.value})))
            if self.end is not None:
                found.append(At(self.end, SetParameters(**{self.parameter: run.params[self.parameter]})))
        return found

    def _check(self, until: float) -> None:
        name = f"Policy {self.letter}"
        if not (self.percent or self.parameter):
            raise EpimesaError(f"{name} does nothing; let it vaccinate, or change a parameter.")
        if not 0 <= self.percent <= 100:
            raise EpimesaError(f"{name} vaccinates {self.percent:g}%; give a share from 0 to 100.")
        if not 0 <= self.start < until:
            raise EpimesaError(
                f"{name} begins at t = {self.start:g}; give a time within the run, 0 to {until:g}."
            )
        if self.end is not None and self.end <= self.start:
            raise EpimesaError(f"{name} ends at t = {self.end:g}; give a time after {self.start:g}, or none.")

    def __str__(self) -> str:
        span = f"from {self.start:g}" + ("" if self.end is None else f" to {self.end:g}")
        parts = [f"vaccinate {self.percent:g}% at {self.start:g}"] * bool(self.percent)
        parts += [f"{self.parameter} = {self.value:.4g} {span}"] * bool(self.parameter)
        return f"{self.letter}: {', '.join(parts)}"


class PoliciesPage(StudyPage):
    key, name = "policies", "Policies"
    about = (
        "Each policy is run many times, with the same seeds as the model without it. "
        "It starts as the run on the Run page did, and leaves out what you changed in mid-run."
    )
    start_label = "Compare the policies"

    @property
    def heading(self) -> str:  # type: ignore[override]
        return f"Policies: {self._app.player.config.title}"

    @property
    def _run(self) -> LiveRun | None:
        player = self._app.player
        return None if player.is_stale else player.run

    def _key(self, name: str) -> str:
        """Each model has policies of its own."""
        return f"{name} of {self._app.model}"

    @property
    def _letters(self) -> str:
        run = self._run
        usual = 2 if run and run.can_vaccinate and _parameters(run) else 1
        return _LETTERS[: self.values.get(self._key("policies"), usual)]

    def _policy_fields(self, run: LiveRun, letter: str) -> dict[str, Field]:
        """By the names in a `Plan`. At first A vaccinates, and the others halve the rate of infection."""
        parameters, found = _parameters(run), {}
        vaccinates = run.can_vaccinate and (letter == _LETTERS[0] or not parameters)

        def add(name: str, label: str, default: float | None, about: str = "") -> None:
            found[name] = Field(self._key(f"{name}{about} {letter}"), label, NUMBER, default)

        # Running for longer, to see the outbreaks end, must not put the policies off.
        add("start", "From t =", float(f"{_FIRST_START * min(run.until, run.own_until):.1g}"))
        if run.can_vaccinate:
            add("percent", "Vaccinate, % of the susceptible", _FIRST_PERCENT * vaccinates)
        if parameters:
            rates = [name for name in parameters.values() if name in run.infection_parameters]
            first = "" if vaccinates else (rates or list(parameters.values()))[0]
            which = choice(self._key(f"parameter {letter}"), "Change", {"nothing": "", **parameters}, first)
            found["parameter"] = which
            if name := self._chosen([which])[which.name]:
                add("value", f"from {run.params[name]:.4g} to", run.params[name] / 2, f" {name}")
                add("end", "and back at t =", None)
        return found

    def _study_fields(self, run: LiveRun) -> list[Field]:
        return [
            choice(self._key("measure"), "Judge by", list(_measures(run))),
            runs_field(run.people, 200, run.has_own_code),
        ]

    def _side(self) -> list[Any]:
        app, run, count = self._app, self._run, len(self._letters)
        if run is None:
            return []
        side = [html("h3", "Comparison"), self._form(self._study_fields(run)), until_setting(app)]
        for letter in self._letters:
            side += [
                html("h3", f"Policy {letter}"),
                self._form(list(self._policy_fields(run, letter).values())),
            ]
        resize = functools.partial(app.handler, self.values.__setitem__, self._key("policies"))
        more = button("Add one", resize(count + 1), "plus", disabled=count == len(_LETTERS))
        return [*side, box("em-row", more, button("Remove", resize(count - 1), "minus", disabled=count == 1))]

    def _problem(self) -> str:
        player = self._app.player
        return player.message if player.is_stale else ""

    def _labels(self) -> dict[str, str]:
        return self._app.player.labels

    def _present_question(self) -> Any:
        player = self._app.player
        return player.run, player.chosen_until, dict(self.values)

    def _task(self) -> Task:
        run = self._run
        if run is None:
            raise EpimesaError(self._problem() or "The model is still being built; try again in a moment.")
        if not (run.can_vaccinate or _parameters(run)):
            raise EpimesaError(
                "This model has nobody to vaccinate, and no parameter that can change in mid-run."
            )
        policies: dict[str, list[Intervention]] = {BASELINE: []}
        for letter in self._letters:
            fields = self._policy_fields(run, letter)
            values = self._chosen(list(fields.values()))
            plan = Plan(letter, **{name: values[each.name] for name, each in fields.items()})
            policies[str(plan)] = plan.interventions(run)
        text, runs = self._chosen(self._study_fields(run)).values()
        measure = text, _measures(run)[text]
        return functools.partial(
            study_policies, run.config, policies, measure, whole(runs, "“Runs”", 2), run.until
        )


def _parameters(run: LiveRun) -> dict[str, str]:
    """Those that can change in mid-run, by label."""
    return {each.label: each.name for each in run.fields if each.is_live}


def _measures(run: LiveRun) -> dict[str, Measure]:
    infected = run.info.infected_states
    usual: dict[str, Measure] = (
        {"infections": None, "infected at the peak": Prevalence(infected)} if infected else {}
    )
    return usual | {f"entries into {state}": state for state in run.states}
