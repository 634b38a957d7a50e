"""An epimesa model and its views inside Mesa's own SolaraViz. Start it with: solara run solara_viz.py"""

from mesa.visualization import Slider, SolaraViz

from epimesa.app import Curves, WorldView
from epimesa.scenarios import BoardingSchool

page = SolaraViz(
    BoardingSchool(infected=5, rng=1),
    components=[WorldView, Curves],
    model_params={"infected": Slider("Infected at the start", 5, 1, 50), "rng": 1},
    name="Boarding school",
    play_interval=100,
)
