"""The runs that stay in the chart, for comparison, after the model has started again."""

from collections.abc import Iterator

from epimesa.app.steering.live_run import Frame
from epimesa.app.steering.marks import lasting
from epimesa.app.views.curves import EarlierRun
from epimesa.app.views.measures import thinned_plots

MOST_KEPT = 20
_MOST_POINTS = 300
_MOST_NAMED = 4


class EarlierRuns:
    """Each keeps its number until they are cleared. Beyond `MOST_KEPT`, the oldest goes."""

    def __init__(self) -> None:
        self._runs: dict[int, tuple[Frame, EarlierRun]] = {}

    def __len__(self) -> int:
        return len(self._runs)

    def keep(self, frame: Frame) -> None:
        """A run that only repeats an earlier one gets no curve of its own."""
        if frame.t == 0:
            return
        same = [number for number, (each, _) in self._runs.items() if _identity(each) == _identity(frame)]
        number = same[0] if same else max(self._runs, default=0) + 1
        if same and self._runs[number][0].t > frame.t:
            return
        plots = thinned_plots(frame.plots, _MOST_POINTS)
        self._runs[number] = frame, EarlierRun(str(number), plots, frame.summary)
        if len(self._runs) > MOST_KEPT:
            del self._runs[min(self._runs)]

    def clear(self) -> None:
        self._runs.clear()

    def beside(self, present: Frame) -> Iterator[EarlierRun]:
        """Each is labelled with how it differs from the present run."""
        for frame, run in self._runs.values():
            differences = [
                f"{label} = {text}"
                for label, text in frame.settings.items()
                if present.settings.get(label) != text
            ]
            differences += [
                f"{each.text} at {each.time:g}" for each in lasting(frame.marks) if each.is_by_hand
            ]
            named = differences[:_MOST_NAMED] + ["…"] * (len(differences) > _MOST_NAMED)
            yield run._replace(label=", ".join(named) or "The same settings")


def _identity(frame: Frame) -> object:
    return frame.settings, [(each.time, each.code) for each in frame.changes]
