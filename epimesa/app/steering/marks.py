"""What was done to a run, by hand or by its own interventions, as marks on the time axis."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from epimesa.interventions.actions import AddPeople
from epimesa.interventions.vaccination import Vaccinate

_CLOSE = 0.04  # of the time axis


@dataclass(frozen=True)
class Mark:
    time: float
    text: str
    params: tuple[str, ...] = ()  # those that it set
    is_by_hand: bool = False


def mark_of(action: Any, time: float, changed: Mapping[str, float], is_by_hand: bool) -> Mark:
    """`changed` has the parameters to which the action gave new values."""
    text = ", ".join(f"{name} = {value:.4g}" for name, value in changed.items()) or _text_of(action)
    return Mark(time, text, tuple(changed), is_by_hand)


def _text_of(action: Any) -> str:
    if isinstance(action, Vaccinate):
        return f"vaccinate {100 * action.fraction:.4g}%" if action.fraction else "vaccinate"
    if isinstance(action, AddPeople):
        return f"{sum(action.counts.values()):,} arrive"
    name = getattr(action, "__name__", type(action).__name__)
    spaced = "".join(f" {each.lower()}" if each.isupper() else each for each in name)
    return "intervention" if name == "<lambda>" else spaced.replace("_", " ").strip()


def lasting(marks: Sequence[Mark]) -> list[Mark]:
    """Without the values that were replaced before any time had passed."""
    last = {(each.time, each.params): each for each in marks}
    return [each for each in marks if not each.params or last[each.time, each.params] is each]


def labelled(marks: Sequence[Mark], until: float) -> list[tuple[float, str]]:
    """Times and texts. A repeated intervention is named once, and a quick series of values by its last."""
    kept, named, shown = lasting(marks), set(), []
    for mark, following in itertools.zip_longest(kept, kept[1:]):
        is_passing = (
            following and following.params == mark.params and following.time - mark.time < _CLOSE * until
        )
        is_silent = is_passing if mark.params else not mark.is_by_hand and mark.text in named
        named.add(mark.text)
        shown.append((mark.time, "" if is_silent else mark.text))
    return shown
