"""Calendar dates along an axis of model time. What is drawn stays in model time, so more can be added to it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes


class _Locator(ticker.Locator):
    def __init__(self, origin: float) -> None:
        self._origin, self.of_dates = origin, dates.AutoDateLocator(minticks=3, maxticks=8)

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        first, last = dates.num2date([self._origin + vmin, self._origin + vmax])
        return np.asarray(self.of_dates.tick_values(first, last)) - self._origin


def show_dates(ax: Axes, start: pd.Timestamp) -> None:
    """Mark the horizontal axis with the dates that are so many days after `start`."""
    origin = float(dates.date2num(start))
    locator = _Locator(origin)

    def label(time: float, place: int | None) -> str:
        date, ticks = dates.num2date(origin + time), np.asarray(locator())
        low, high = ax.get_xlim()
        earlier = ticks[(ticks >= low) & (ticks < time)]
        if high - low < 3:
            return f"{date.day} {date:%b}\n{date:%H:%M}"
        is_new_year = not len(earlier) or dates.num2date(origin + earlier[-1]).year != date.year
        return f"{date.day} {date:%b}" + f"\n{date.year}" * is_new_year

    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(label))
    ax.set_xlabel("date")
