"""The views as components for Mesa's `SolaraViz`, or for any Solara page that has a model."""

import math
from typing import Any

import solara

from epimesa.app.steering.configuration import own_until
from epimesa.app.steering.theory import theory_of
from epimesa.app.views import view_of
from epimesa.app.views.curves import chart_info, curves, legend
from epimesa.app.widgets import box, drawn
from epimesa.model.epidemic_model import EpidemicModel


@solara.component
def WorldView(model: EpidemicModel) -> Any:
    """The crowd, torus, chain or network, as the model has it."""
    _follow_steps()
    view = solara.use_memo(lambda: view_of(model), [model])
    pictures = view.pictures(model.result, _horizon(model), None)
    for picture in pictures:
        picture.hint = ""
    height = f"{22 // len(pictures) + 1}em"
    width = "100%" if pictures[0].x.label else "min(100%, 24em)"
    return solara.Column(
        [drawn(each) for each in pictures], style={"--em-chart-height": height, "width": width}
    )


@solara.component
def Curves(model: EpidemicModel) -> Any:
    """The counts so far, over the equations and the scenario's data."""
    _follow_steps()
    until = _horizon(model)
    info = solara.use_memo(lambda: chart_info(model), [model])
    theory = solara.use_memo(lambda: theory_of(model, until), [model, until])
    hidden, set_hidden = solara.use_state(frozenset[str]())
    picture = curves(model.result, until, info, theory.ode, hidden=hidden)
    picture.caption = theory.note
    entries = legend(info, dict(model.counts), hidden)
    return box("", drawn(picture, entries, on_toggle=lambda name: set_hidden(hidden ^ {name})))


def _follow_steps() -> None:
    """Reading Mesa's counter makes Solara draw the component again after each step."""
    from mesa.visualization.utils import update_counter

    update_counter.get()


def _horizon(model: EpidemicModel) -> float:
    """The model's own end, doubled whenever the run passes it."""
    until = own_until(model) or 1.0
    return float(until * 2 ** math.ceil(math.log2(max(model.t / until, 1))))
