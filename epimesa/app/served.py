"""The module that Solara's server shows. `serve` fills in the models before it starts."""

from typing import Any

import solara

from epimesa.app.shell import Shell
from epimesa.app.steering.configuration import Configuration

configs: list[Configuration] = []
title = "epimesa"  # or Solara would name the tab after this module


@solara.component
def Page() -> Any:
    return Shell(configs, owns_window=True)


@solara.component
def Layout(children: list[Any]) -> Any:
    """In place of Solara's own, which adds a bar and margins."""
    return solara.Div(children=children)
