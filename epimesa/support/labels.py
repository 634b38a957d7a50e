"""Reading a `city=` or `group=` argument."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epimesa.support.errors import unknown

_SEVERAL = (list, set, frozenset, range, np.ndarray, pd.Index, pd.Series)


def listed(given: Any, labels: Collection[Hashable] = ()) -> list[Any]:
    """One label or several, as a list. A tuple is one label if `labels` has it, or has other tuples."""
    if isinstance(given, tuple) and not any(isinstance(label, tuple) for label in labels):
        return list(given)
    return list(given) if isinstance(given, _SEVERAL) else [given]


def label_numbers(given: Any, numbers: Mapping[Hashable, int], kind: str, where: str = "") -> list[int]:
    """The numbers of one label or several, in their order and each once."""
    labels = listed(given, numbers)
    for label in labels:
        if not isinstance(label, Hashable) or label not in numbers:
            raise unknown(kind, label, numbers, where)
    return list(dict.fromkeys(numbers[label] for label in labels))
