"""Everything that settles how a run starts."""

import dataclasses
import inspect
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast

from epimesa.app.fields import Upload
from epimesa.app.limits import MOST_PEOPLE, check_limit
from epimesa.app.views.measures import own_until
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.scenarios import SCENARIOS, Experiment, Scenario
from epimesa.scenarios.loading import load_scenario
from epimesa.scenarios.settings import configure, declared, keywords
from epimesa.schedulers.base import Scheduler
from epimesa.support.errors import EpimesaError

# A model or a subclass of EpidemicModel. Type checkers cannot tell those apart, since Mesa has no types.
Subject = Any

_FEWEST_SMOOTH_STEPS = 50
_FINER = 10
# Runs, equations and ensembles are built on threads of their own, which may all start from one model.
_copying = threading.Lock()


class Code(NamedTuple):
    """Lines of Python that make a model called `model`."""

    imports: list[str]
    lines: list[str]


@dataclass(frozen=True, eq=False)
class Configuration:
    """`subject` is a class to call with the `settings`, or a model whose parameters they are.

    `file` is where the class was loaded from, if it was. `code` makes a model that the app itself made.
    """

    subject: Subject
    settings: Mapping[str, Any] = field(default_factory=dict)
    scheduler: Scheduler | None = None
    seed: int = 3  # with 1, the first thing that a newcomer sees is a school in which nothing happens
    file: Path | None = None
    code: Code | None = None
    is_fitted: bool = False

    @classmethod
    def of(cls, model: "Subject | str | Configuration") -> "Configuration":
        if isinstance(model, Configuration):
            return model
        if isinstance(model, str):
            loaded = load_scenario(model)
            file = model if model.endswith(".py") else model.rpartition(":")[0]
            return cls(loaded, file=None if model in SCENARIOS else Path(file).expanduser().resolve())
        if isinstance(model, EpidemicModel):
            # A copy, since the user may run or change the model itself while the app reads it.
            return cls(model.replicate(model.seed), seed=model.seed)
        if inspect.isclass(model) and issubclass(model, EpidemicModel):
            return cls(model)
        raise EpimesaError(
            f"The app cannot show {model!r}; give an EpidemicModel, a subclass of it, or a scenario's name."
        )

    @property
    def model_class(self) -> type[EpidemicModel]:
        subject: Any = self.subject
        return cast(type[EpidemicModel], subject if inspect.isclass(subject) else type(subject))

    @property
    def keywords(self) -> dict[str, inspect.Parameter]:
        return {} if isinstance(self.subject, EpidemicModel) else keywords(self.subject)

    @property
    def is_built_in(self) -> bool:
        return self.subject in SCENARIOS.values()

    @property
    def title(self) -> str:
        return str(declared(self.subject, "title", str) or self.model_class.__name__)

    @property
    def look_for(self) -> str:
        """A plain class gets the first paragraph of its own docstring."""
        is_own = self.model_class not in (EpidemicModel, Scenario)
        summary = inspect.cleandoc(self.model_class.__doc__ or "").partition("\n\n")[0] if is_own else ""
        return str(declared(self.subject, "look_for", str) or summary)

    @property
    def experiments(self) -> tuple[Experiment, ...]:
        return tuple(
            each
            for each in declared(self.subject, "experiments", tuple | list)
            if isinstance(each, Experiment)
        )

    @property
    def name(self) -> str:
        """As on the command line for a built-in scenario, and else the class's."""
        return next(
            (name for name, each in SCENARIOS.items() if each is self.subject), self.model_class.__name__
        )

    def changed(self, **parts: Any) -> "Configuration":
        return dataclasses.replace(self, **parts)

    def with_settings(self, settings: Mapping[str, Any]) -> "Configuration":
        """None takes a setting back to its default."""
        merged = {**self.settings, **settings}
        return self.changed(settings={name: each for name, each in merged.items() if each is not None})

    def build(self) -> EpidemicModel:
        model: EpidemicModel
        if isinstance(self.subject, EpidemicModel):
            with _copying:
                model = self.subject.replicate(self.seed)
            if self.settings:
                model.params.update(self.settings)
        else:
            settings = {
                name: each.open() if isinstance(each, Upload) else each
                for name, each in self.settings.items()
            }
            model = configure(self.subject, settings, scheduler=self.scheduler, seed=self.seed)
        if model._simulation.tracked:
            check_limit("The number of people", sum(model.counts.values()), MOST_PEOPLE)
        return model

    def smoothed(self) -> tuple["Configuration", EpidemicModel]:
        """A configuration and its model. A built-in scenario of few steps reports more often, to play as a film."""
        model = self.build()
        is_jerky = own_until(model) < _FEWEST_SMOOTH_STEPS * model.report_every
        may_change = "report_every" in self.keywords and "report_every" not in self.settings
        if not (is_jerky and may_change and self.is_built_in):
            return self, model
        finer = self.with_settings({"report_every": model.report_every / _FINER})
        return finer, finer.build()
