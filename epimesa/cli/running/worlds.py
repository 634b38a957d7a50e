"""The panels that `epimesa run` draws of each kind of world."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epimesa.cli.running.study import BAND, Study
from epimesa.plotting import style
from epimesa.plotting.cities import draw_spacetime
from epimesa.plotting.curves import Curve, draw_curves
from epimesa.results.observables import Prevalence
from epimesa.results.result import Result
from epimesa.support.dates import checked_start
from epimesa.waves.plots import map_of
from epimesa.worlds.cities import Cities
from epimesa.worlds.cities.layout import chain_order
from epimesa.worlds.groups.world import Groups
from epimesa.worlds.layers import Layers, worlds_in
from epimesa.worlds.torus.world import Torus

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel = Callable[["Axes"], Any]

_MOST_GROUPS_IN_A_MATRIX = 2000
_MOST_PEOPLE_TO_TRACE = 2_000_000
_MOST_DOTS = 50_000


def world_panels(study: Study) -> list[Panel]:
    world, panels = study.model.world, list[Panel]()
    if not study.infected_states:
        return panels
    if isinstance(world, Cities):
        panels.append(functools.partial(_draw_cities, study, world))
    if isinstance(world, Layers) and (logged := _with_transmissions(study)):
        panels.append(functools.partial(_draw_layers, study, logged))
    for each in worlds_in(world):
        if isinstance(each, Torus):
            panels.append(functools.partial(_draw_torus, study))
        if isinstance(each, Groups):
            panels += _group_panels(study, each)
    return panels


def _group_panels(study: Study, world: Groups) -> list[Panel]:
    runs, ode = study.shown, study.ode

    def draw_infected(ax: "Axes") -> None:
        runs.plot_groups(ax=ax, ode=ode, share=True, band=BAND, title="Infected, by group")
        if study.time_unit:
            ax.set_xlabel(style.plain(study.time_label))

    return [
        draw_infected,
        lambda ax: runs.plot_attack_rates(ax=ax, ode=ode, band=BAND, title="Attack rates"),
        *[lambda ax: world.plot(ax=ax, title="Contacts")] * (len(world.table) <= _MOST_GROUPS_IN_A_MATRIX),
    ]


def _draw_cities(study: Study, world: Cities, ax: "Axes") -> None:
    result, order = study.shown[0], chain_order(world.graph)
    if order is None:
        map_of(world, result, "arrival", None, ax).set_title("Arrival in each city, in one run", loc="left")
        return
    infected = result.by_city[list(study.infected_states)].sum(axis=1).to_numpy()
    table = pd.DataFrame(infected.reshape(len(result.counts), -1), result.counts.index)
    table = table.iloc[
        : np.flatnonzero(table.any(axis=1)).max(initial=0) + 2
    ]  # until the infection has ended
    labels = pd.Index(list(world.graph), tupleize_cols=False)
    draw_spacetime(table.set_axis(labels, axis=1).iloc[:, order], "infected people", ax)
    ax.set_ylabel(style.plain(study.time_label))
    ax.set_title("The front, in one run", loc="left")


def _draw_torus(study: Study, ax: "Axes") -> None:
    peak, model = Prevalence(study.infected_states).of(study.shown[0]).idxmax(), study.shown.replay(0)
    model.run(peak)
    people, states = model.population, model.disease.states
    step = 1 + len(people) // _MOST_DOTS
    x, y, state = (np.asarray(people[name])[::step] for name in ("x", "y", "state"))
    area = float(np.clip(20_000 / max(len(x), 1), 1, 30))
    for name, colour in style.colours(states).items():
        is_infected, here = name in study.infected_states, state == name
        shade = colour if is_infected else style.paler(colour, 0.55)
        ax.scatter(
            x[here], y[here], area, shade, linewidths=0, zorder=1 + is_infected, label=style.label(name)
        )
    ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
    ax.set_title(f"One run at its peak, t = {peak:g}" + f" (1 in {step} people)" * (step > 1), loc="left")
    style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1), markerscale=(30 / area) ** 0.5)


def _with_transmissions(study: Study) -> Result | None:
    """One run that knows who infected whom, if the model logs that or can be made to."""
    model, first = study.model, study.shown[0]
    if model._setup.log_cases:
        return first
    origin, is_small = model._replicates(), sum(model.counts.values()) <= _MOST_PEOPLE_TO_TRACE
    if not (origin.draws_people_alone and is_small) or model._setup.track_agents is False:
        return None
    assert first.seed is not None
    return origin.replicate(first.seed, log_transmissions=True).run(study.until)


def _draw_layers(study: Study, result: Result, ax: "Axes") -> None:
    cases, times = result.transmissions.table, result.counts.index
    curves = []
    for layer, colour in style.colours(cases["layer"].cat.categories).items():
        when = np.sort(cases.loc[cases["layer"] == layer, "time"])
        curves.append(
            Curve(f"{layer} ({len(when):,})", colour, pd.Series(np.searchsorted(when, times, "right"), times))
        )
    draw_curves(ax, curves)
    style.legend(ax)
    style.finish(ax, study.time_label, "infections so far", "Infections by layer, in one run")
    style.dated(ax, checked_start(result._record.start_date))
