"""The values that a user's model records, with `record=` or with Mesa's `DataCollector`."""

from typing import Any

import mesa
import pandas as pd

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.results.result import Result
from epimesa.support.errors import EpimesaError

NOTHING = pd.DataFrame(index=pd.Index([], float, name="time"))


class Collectors:
    """The model's collectors, under whatever names it keeps them."""

    def __init__(self, model: EpidemicModel) -> None:
        own = {id(each): each for each in vars(model).values() if isinstance(each, mesa.DataCollector)}
        self._collectors = [_TimedCollector(model, each) for each in own.values()]
        self.has_agent_reporters = any(each.collector.agent_reporters for each in self._collectors)

    def by_time(self, result: Result) -> pd.DataFrame:
        """A column for each value that the result has recorded, and for each model reporter."""
        own = _recorded_in(result)
        tables = [] if own.empty else [own]
        tables += [each.by_time() for each in self._collectors if each.collector.model_reporters]
        if not tables:
            return NOTHING
        table = pd.concat(tables, axis=1).sort_index()
        repeats = zip(table.columns, table.columns.duplicated(), strict=True)
        table = table.set_axis([f"{name} (collector)" if again else name for name, again in repeats], axis=1)
        return table.loc[:, ~table.columns.duplicated()]

    def by_agent(self) -> pd.DataFrame:
        """A column for each agent reporter."""
        tables = [each.by_agent() for each in self._collectors if each.collector.agent_reporters]
        return pd.concat(tables, axis=1)


def _recorded_in(result: Result) -> pd.DataFrame:
    """Counts by a feature have a second level of columns, which joins their names."""
    try:
        table = result.recorded
    except EpimesaError:  # nothing was recorded
        return NOTHING
    parts = [each if isinstance(each, tuple) else (each,) for each in table.columns]
    return table.set_axis([": ".join(filter(None, map(str, each))) for each in parts], axis=1)


class _TimedCollector:
    """A collector keeps no times, and a model may call it before its step or after, so each call is noted."""

    def __init__(self, model: EpidemicModel, collector: Any) -> None:
        self.collector = collector
        self._times = [model.t] * self._rows()
        self._time_of_step = {model.steps: model.t}
        collect = collector.collect

        def collect_and_note(*arguments: Any, **options: Any) -> None:
            collect(*arguments, **options)
            self._times += [model.t] * (self._rows() - len(self._times))
            self._time_of_step[model.steps] = model.t

        collector.collect = collect_and_note

    def _rows(self) -> int:
        return min(map(len, self.collector.model_vars.values()), default=0)

    def by_time(self) -> pd.DataFrame:
        columns = {str(name): each[: len(self._times)] for name, each in self.collector.model_vars.items()}
        table = pd.DataFrame(columns, pd.Index(self._times, float, name="time"))
        return table[~table.index.duplicated(keep="last")]

    def by_agent(self) -> pd.DataFrame:
        table = self.collector.get_agent_vars_dataframe()
        return table.rename(index=self._time_of_step, level=0).rename_axis(["time", "unique_id"])
