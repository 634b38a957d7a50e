"""The work behind the Policies page, and what it may say of the runs."""

import re
from typing import Any

import pandas as pd
import scipy.stats

from epimesa.app.figures import png_of
from epimesa.app.pages.study import Findings
from epimesa.app.steering.configuration import Configuration
from epimesa.app.work import Job
from epimesa.experiments.policies.comparison import PolicyComparison
from epimesa.experiments.policies.measures import Measure
from epimesa.experiments.policies.running import compare_policies
from epimesa.experiments.take_off import have_ended
from epimesa.interventions.timing import Intervention
from epimesa.results.observables import Prevalence

BASELINE = "no policy"
_LEVEL = 0.95


def study_policies(
    config: Configuration,
    policies: dict[str, list[Intervention]],
    measure: tuple[str, Measure],
    runs: int,
    until: float,
    job: Job,
) -> Findings:
    """`measure` comes with its text."""
    job.stage, model, (text, judged_by) = "Running", config.build(), measure
    study = compare_policies(model, policies, runs, until, measure=judged_by, rng=config.seed)
    job.stage, summary = "Drawing", study.summary()
    figures = {
        "curves": png_of(lambda ax: study.plot(ax=ax, title="Under each policy")),
        "averted": png_of(lambda ax: _draw_averted(study, ax)),
    }
    infected = model.disease.infected_states
    return Findings(
        headline(study.outcomes(), summary, text),
        figures,
        _table(summary, text),
        [
            *_unfinished(study, until),
            *[f"The peak counts {' + '.join(infected)}."] * isinstance(judged_by, Prevalence),
            "The ± is the standard error of the mean, which more runs shrink. Policies that tie share a run.",
        ],
        data={"summary": lambda: summary, "outcomes": study.outcomes},
    )


def headline(outcomes: pd.DataFrame, summary: pd.DataFrame, text: str) -> str:
    """A winner is named only if it beats each of the others by more than chance would."""
    best, runs = outcomes.mean().idxmin(), len(outcomes)
    level = [name for name in outcomes if not _is_clearly_lower(outcomes[best], outcomes[name])]
    if len(level) > 1:
        names = [_name(each) for each in level]
        doubt = f"These {runs:,} runs cannot tell {', '.join(names[:-1])} and {names[-1]} apart in {text}."
        all_help = all(_is_clearly_lower(outcomes[each], outcomes[BASELINE]) for each in level)
        return doubt + " Each does better than doing nothing." * all_help
    if best == BASELINE:
        return f"No policy lowers the mean number of {text}."
    row = summary.loc[best]
    return (
        f"Policy {best[0]} leaves the fewest {text}: {_count(row['averted'])} fewer on average "
        f"({row['share_averted']:.0%}). It is the best in {row['chance_best']:.0%} of {runs:,} runs."
    )


def _is_clearly_lower(one: pd.Series, other: pd.Series) -> bool:
    """Runs of the same seed are paired, so the noise is that of their differences."""
    gaps = other - one
    return bool(gaps.mean() > scipy.stats.t.ppf((1 + _LEVEL) / 2, len(gaps) - 1) * gaps.sem())


def _name(policy: str) -> str:
    return "doing nothing" if policy == BASELINE else f"policy {policy[0]}"


def _unfinished(study: PolicyComparison, until: float) -> list[str]:
    shares = {_name(str(name)): (~have_ended(runs)).mean() for name, runs in study.runs.items()}
    going_on = [f"{100 * share:.3g}% for {name}" for name, share in shares.items() if share]
    if not going_on:
        return []
    return [
        f"Some runs still have infected people at t = {until:g}: {', '.join(going_on)}. A policy that only delays "
        "infections past then seems to avert them; to check, raise “Run until”."
    ]


def _draw_averted(study: Any, ax: Any) -> None:
    """The policies' whole names would leave no room for the bars."""
    study.plot_averted(ax=ax, title="What each averts")
    ax.set_yticks(ax.get_yticks(), [re.sub(":.*", "", each.get_text()) for each in ax.get_yticklabels()])


def _count(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 or value % 1 == 0 else f"{value:.1f}"


def _table(summary: pd.DataFrame, text: str) -> pd.DataFrame:
    counts = summary.map(_count)
    return pd.DataFrame(
        {
            f"mean {text}": counts["mean"],
            "90% of runs": counts["low"] + " to " + counts["high"],
            "mean averted": counts["averted"] + " ± " + counts["standard_error"],
            "averted in 90% of runs": counts["averted_low"] + " to " + counts["averted_high"],
            "best in": summary["chance_best"].map("{:.0%}".format),
        }
    )
