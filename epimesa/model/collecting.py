"""The reported counts as Mesa's `DataCollector`, which `mesa.batch_run` reads."""

from typing import Any

import mesa
import pandas as pd


class CountsCollector(mesa.DataCollector):
    """Holds the counts as if it had collected at the start and after each step."""

    def __init__(self, counts: pd.DataFrame) -> None:
        columns = counts.rename_axis("t").reset_index().to_dict("list")
        super().__init__(model_reporters=dict.fromkeys(columns, "t"))
        self.model_vars = columns
        self._collection_steps = list(range(len(counts)))

    def collect(self, model: Any) -> None:
        """The model has reported its counts already."""
