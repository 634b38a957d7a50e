"""Watch, steer and compare a model in the browser, through Solara."""

from epimesa.app.components import Curves, WorldView
from epimesa.app.shell import App

__all__ = ["App", "Curves", "WorldView"]
