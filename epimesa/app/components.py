"""The views as components for Mesa's `SolaraViz`, or for any Solara page that has a model."""

import math
from typing import Any

import solara

from epimesa.app.steering.theory import theory_of
from epimesa.app.views import view_of
from epimesa.app.views.curves import Chart, ChartOptions, legend
from epimesa.app.views.measures import Measures, own_until
from epimesa.app.widgets import PictureWidget, box, properties_of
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
    widgets = [PictureWidget(**properties_of(each)) for each in pictures]
    return solara.Column(widgets, style={"--em-chart-height": height, "width": width})


@solara.component
def Curves(model: EpidemicModel) -> Any:
    """The counts so far, over the equations and the scenario's data."""
    _follow_steps()
    until = _horizon(model)
    measures = solara.use_memo(lambda: Measures(model), [model])
    theory = solara.use_memo(lambda: theory_of(model, until), [model, until])
    hidden, set_hidden = solara.use_state(frozenset[str]())
    chart = Chart(
        measures.info, ChartOptions(hidden=hidden), until, measures.of_run(model.result), theory.plots
    )
    picture = chart.picture()
    picture.caption, picture.legend = theory.note, legend(chart, dict(model.counts))
    return box(
        "", PictureWidget(**properties_of(picture), event_toggle=lambda name: set_hidden(hidden ^ {name}))
    )


def _follow_steps() -> None:
    """Reading Mesa's counter makes Solara draw the component again after each step."""
    from mesa.visualization.utils import update_counter

    update_counter.get()


def _horizon(model: EpidemicModel) -> float:
    """The model's own end, doubled whenever the run passes it."""
    until = own_until(model) or 1.0
    return float(until * 2 ** math.ceil(math.log2(max(model.t / until, 1))))
