"""`compare_policies`: the same seeds under each policy."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from epimesa.engine.reports import history
from epimesa.experiments.ensemble_jobs import EnsembleJob
from epimesa.experiments.ensembles import do_runs
from epimesa.experiments.makers import Maker, ModelLike, checked_maker
from epimesa.experiments.policies.comparison import PolicyComparison
from epimesa.experiments.policies.measures import Measure, check_measure
from epimesa.experiments.policies.policy import Policy, PolicyMaker, checked_policies, naming
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.threads import progress_bar
from epimesa.experiments.workers.pools import check_workers
from epimesa.interventions.timing import Intervention
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.support.dates import shown
from epimesa.support.errors import EpimesaError, non_negative, one_of, whole
from epimesa.support.seeds import RngLike, as_seed, run_seeds


@runtime_checkable
class Present(Protocol):
    """What a particle filter leaves. Its forecasts are paired where `rng` is the same."""

    def forecast(
        self, until: float, runs: int | None = None, *, interventions: Sequence[Intervention], rng: RngLike
    ) -> Ensemble: ...


@runtime_checkable
class Draws(Protocol):
    """A posterior, which gives a model with drawn values for each seed."""

    def _drawn_models(self) -> ModelLike: ...


def compare_policies(
    model: ModelLike | Draws | Present,
    policies: Mapping[Any, Sequence[Intervention]],
    runs: int = 500,
    until: float | None = None,
    *,
    measure: Measure = None,
    start: str | None = None,
    rng: RngLike = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> PolicyComparison:
    """Run a model under each of several policies with the same seeds, and say what each averts.

        compare_policies(model, {"nothing": [], "close": [At(30, SetParameters(beta=0.1))]}, until=200, rng=1)

    Args:
        model: A model, which is left as it is; a model class; a `Posterior`, of which each pair of runs takes
            one draw; or a filter or a posterior by particles, whose present the runs go on from.
        policies: Names and lists of interventions, which are added to the model's own. The first is the baseline.
        runs: How many for each policy.
        until: The time at which each run ends; by default the scenario's `until`.
        measure: What should be low. By default it is the infections; see `PolicyComparison.outcomes`.
        start: "initial" or "now", as for `ensemble`. By default a model that stands between time 0 and `until`
            goes on from its present, and any other begins again.

    The other arguments are as for `ensemble`.
    """
    chosen, runs, seed = checked_policies(policies), whole(runs, "runs", 1), as_seed(rng)
    until = getattr(model, "until", None) if until is None else until
    if until is None:
        raise EpimesaError("Say how long each run lasts, as in until=100.")
    until = non_negative(until, "until")
    check_workers(workers, executor)
    history.check_rows_fit(runs * len(chosen), 1)
    is_present = isinstance(model, Present) and not isinstance(model, EpidemicModel) and not callable(model)
    if start is not None and not (
        isinstance(model, EpidemicModel) or (is_present and isinstance(model, Draws))
    ):
        raise EpimesaError(f"start={start!r} is for a model, and not for {model!r:.80}; leave it out.")
    begins_again = start is not None and one_of(start, ("initial", "now"), "start") == "initial"
    with progress_bar(runs * len(chosen), progress) as bar:
        if is_present and isinstance(model, Present) and not begins_again:
            if executor is not None:
                raise EpimesaError("Forecasts from particles are made on this machine; leave out executor=.")
            return PolicyComparison(_forecasts(model, chosen, runs, until, seed, measure, bar), measure, seed)
        maker = _maker(model, chosen, start, until, seed)
        plain = maker(seed)
        jobs = _jobs(maker, plain, chosen, runs, until, seed, measure)
        done = {name: do_runs(job, workers, executor, bar) for name, job in jobs.items()}
    for each in done.values() if isinstance(plain.start_date, pd.Timestamp) else ():
        # A posterior's model may have its dates from the data alone.
        each._record = dataclasses.replace(each._record, start_date=shown(plain.start_date))
    return PolicyComparison(done, measure, seed)


def _maker(
    model: Any, policies: Mapping[Hashable, Policy], start: str | None, until: float, seed: int
) -> Maker:
    if isinstance(model, Draws):
        return Maker(model._drawn_models())
    if not isinstance(model, EpidemicModel):
        if not callable(model):
            raise EpimesaError(
                f"Policies cannot be run on {model!r:.80}. Give a model, such as fit.model, a class of them, "
                "a posterior, or what particle_filter gives."
            )
        return checked_maker(model, {}, seed)
    usual = "now" if 0 < model.t < until else "initial"
    start = one_of(usual if start is None else start, ("initial", "now"), "start")
    if start == "now" and until <= model.t:
        raise EpimesaError(f"until is {until:g}, but the time is already {model.t:g}; give a later time.")
    if start == "initial" and any(each.may_name_people_of(model) for each in policies.values()):
        model._warn_of_later_params()
        return Maker(model._at_start(), start="now")  # which does not draw the people again
    return Maker(model, start=start)


def _jobs(
    maker: Maker,
    plain: EpidemicModel,
    policies: Mapping[Hashable, Policy],
    runs: int,
    until: float,
    seed: int,
    measure: Measure,
) -> dict[Hashable, EnsembleJob]:
    """Every policy is tried on a model first, so that a mistake in the last does not wait for the others' runs."""
    seeds, jobs, tried = run_seeds(seed, runs), {}, []
    history.check_rows_fit(
        len(policies) * runs * history.report_count(plain.report_every, until),
        history.row_width(plain._simulation.run),
    )
    for name, policy in policies.items():
        own = PolicyMaker(maker.model, policy=policy)
        with naming(name):
            tried.append(own.checked(int(seeds[0]), until).result)
        jobs[name] = EnsembleJob(own, seeds, until, None)
    check_measure(measure, tried)
    return jobs


def _forecasts(
    present: Present,
    policies: Mapping[Hashable, Policy],
    runs: int,
    until: float,
    seed: int,
    measure: Measure,
    bar: Any,
) -> dict[Hashable, Ensemble]:
    tried = []
    for name, policy in policies.items():
        with naming(name):
            tried.append(present.forecast(until, 1, interventions=policy.copy(), rng=seed))
    check_measure(measure, tried)
    done = {}
    for name, policy in policies.items():
        done[name] = present.forecast(until, runs, interventions=policy.copy(), rng=seed)
        bar.update(runs)
    return done
