"""The chart: one plot of the run so far, over its equations, the data and earlier runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epimesa.app.views.measures import (
    BY_LAYER,
    COUNTS,
    NEW_CASES,
    REPRODUCTION,
    SPLIT_PLOTS,
    VACCINATED,
    ChartInfo,
    Curve,
    Plots,
)
from epimesa.app.views.palette import KINDS, SINGLE_CURVE, shades
from epimesa.app.views.picture import Axis, Picture
from epimesa.plotting import style

RUN, EQUATIONS, DATA = "run", "ODE", "data"
_HEADROOM = 1.06
_MOST_DECADES = 6  # of a log axis whose values are not people


@dataclass(frozen=True)
class ChartOptions:
    plot: str = COUNTS
    is_log: bool = False
    hidden: frozenset[str] = frozenset()


class EarlierRun(NamedTuple):
    number: str
    plots: Plots
    summary: str
    label: str = ""


class Line(NamedTuple):
    """`source` is RUN, EQUATIONS, DATA, or an earlier run's number."""

    name: str
    source: str
    colour: str
    curve: Curve


@dataclass(eq=False)
class Chart:
    """What the page and the downloaded figure both draw."""

    info: ChartInfo
    options: ChartOptions
    until: float
    plots: Plots
    ode: Plots = field(default_factory=dict)
    earlier: Sequence[EarlierRun] = ()
    marks: Sequence[tuple[float, str]] = ()

    def __post_init__(self) -> None:
        self.plot = self.options.plot if self.options.plot in self.plots else COUNTS
        names = list(self.plots[self.plot]) if self.plot in SPLIT_PLOTS else []
        colours = KINDS if len(names) <= len(KINDS) else shades(len(names))
        self.split = dict(zip(names, colours, strict=False))  # the colour of each group or layer
        self.lines = [
            line._replace(curve=self._within(line.curve))
            for line in self._all_lines()
            if self.plot != COUNTS or line.name not in self.options.hidden
        ]
        self.x, self.y = Axis(0, self.until, self.info.time_label), self._y_axis()

    def _all_lines(self) -> Iterator[Line]:
        """From the back to the front."""
        sources = [
            *((each.number, each.plots) for each in self.earlier),
            (EQUATIONS, self.ode),
            (RUN, self.plots),
        ]
        for source, plots in sources:
            for name, curve in plots.get(self.plot, {}).items():
                yield Line(name, source, self.colour_of(name), curve)
        for column, values in self.info.data.items() if self.plot == COUNTS else ():
            name = self.info.measured_by(column)
            yield Line(
                name, DATA, self.colour_of(name), Curve(values.index.to_numpy(), values.to_numpy(float))
            )

    def _within(self, curve: Curve) -> Curve:
        shown = (curve.times >= 0) & (curve.times <= self.until)
        return Curve(curve.times[shown], curve.values[shown])

    def colour_of(self, name: str) -> str:
        if self.plot in SPLIT_PLOTS:
            return self.split.get(name, style.GREY)
        if self.plot != COUNTS:
            return SINGLE_CURVE
        return self.info.colours.get(name, self.info.vaccinated_colour if name == VACCINATED else style.GREY)

    def _y_axis(self) -> Axis:
        label = {COUNTS: "count", NEW_CASES: self.info.new_cases_label}.get(self.plot, self.plot)
        values = np.concatenate([np.zeros(0), *(each.curve.values for each in self.lines)])
        values = values[np.isfinite(values)]
        is_people = self.plot in (COUNTS, NEW_CASES, BY_LAYER)
        top = float(values.max(initial=1 if is_people or self.plot == REPRODUCTION else 0))
        if not self.options.is_log:
            low = _HEADROOM * float(values.min(initial=0))
            return Axis(low, _HEADROOM * top if top or low else 1, label)
        top = top or 1
        least = 1 if is_people else max(values[values > 0].min(initial=top), top / 10**_MOST_DECADES)
        low = 10.0 ** math.floor(math.log10(least))
        return Axis(0.8 * low, max(1.5 * top, 10 * low), label, is_log=True)

    def labels(self) -> Iterator[tuple[str, float, float]]:
        """Each earlier run's number, at the highest point of its infected or else of its first curve."""
        for run in self.earlier:
            own = [each for each in self.lines if each.source == run.number]
            own = [each for each in own if np.isfinite(self.y.share(each.curve.values)).any()]
            infected = [each for each in own if each.name in self.info.infected_states]
            for line in infected[-1:] or own[:1]:
                highest = np.nanargmax(self.y.share(line.curve.values))
                yield run.number, line.curve.times[highest], line.curve.values[highest]

    def picture(self) -> Picture:
        picture = Picture("curves", "", self.x, self.y)
        if self.plot == REPRODUCTION:
            picture.line("one", [0, self.until], [1, 1], style.GREY, 0.08)
        columns = iter(
            each for each in self.info.data if self.info.measured_by(each) not in self.options.hidden
        )
        for name, source, colour, curve in self.lines:
            if source == DATA:
                picture.points(f"{next(columns)} (data)", *curve, style.INK, 0.62)
                picture.points("filling", *curve, colour, 0.4)
            elif source == EQUATIONS:
                picture.line(f"{name} (ODE)", *curve, colour, 0.11, stroke_dasharray="5 6")
            elif source == RUN:
                picture.line(name, *curve, colour, 0.2)
            else:
                picture.line(f"{name} (run {source})", *curve, colour, 0.14, stroke_opacity=0.35)
            picture.offer_on_hover(name, source, colour, *curve)
        for number, x, y in self.labels():
            picture.label(x, y, number)
        picture.mark(self.marks)
        return picture


def legend(
    chart: Chart, counts: Mapping[str, int], vaccinated: tuple[str, int] | None = None
) -> list[dict[str, Any]]:
    """It is also the key to the people's colours, so it names the states whatever the plot."""
    info, hidden, is_fixed = chart.info, chart.options.hidden, chart.plot != COUNTS
    colours, numbers, spelt = dict(info.colours), dict(counts), dict(info.state_names)
    if vaccinated is not None and VACCINATED not in colours:
        colours[VACCINATED], numbers[VACCINATED] = info.vaccinated_colour, vaccinated[1]
        spelt[VACCINATED] = f"(part of {vaccinated[0]})"
    entries = [
        {
            "name": name,
            "text": f"{name} {spelt.get(name, '')}".strip(),
            "colour": colour,
            "hidden": name in hidden and not is_fixed,
            "fixed": is_fixed,
            "count": f"{numbers[name]:,}" if name in numbers else "",
        }
        for name, colour in colours.items()
        if name in numbers or not is_fixed
    ]
    entries += [
        {"name": name, "colour": colour, "look": "line", "fixed": True}
        for name, colour in chart.split.items()
    ]
    return entries + [
        {
            "name": f"{name} (data)",
            "colour": chart.colour_of(info.measured_by(name)),
            "fixed": True,
            "look": "point",
        }
        for name in (() if is_fixed else info.data)
    ]
