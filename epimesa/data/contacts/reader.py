"""`read_contacts`: from a published contact matrix to a square table."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epimesa.data.contacts import matrices
from epimesa.data.contacts.ages import in_bands, is_numbered, read_sizes, wanted_bands
from epimesa.data.contacts.bands import are_ages, left_out, membership, parse_bands
from epimesa.data.contacts.grid import read_matrix
from epimesa.data.tables.cells import listed, shown
from epimesa.data.tables.numerals import DECIMAL_MARKS
from epimesa.data.tables.sources import source_name
from epimesa.data.tables.table import errors_naming
from epimesa.support.errors import EpimesaError, one_of
from epimesa.support.hints import option

_FIVE_YEAR_SIZES = range(14, 22)  # from a last band of 65+ to one of 100+


def read_contacts(
    source: Any,
    *,
    ages: Any = None,
    bands: Iterable[object] | None = None,
    labels: Iterable[object] | None = None,
    reciprocal: bool = False,
    transpose: bool = False,
    sheet: str | None = None,
    where: Mapping[str, object] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a contact matrix as it was published, with or without labels.

    Row i is the person exposed, who has C[i, j] contacts with group j. With `ages`, the matrix is checked for
    reciprocity, and a warning says so if its transpose fits clearly better.

    Args:
        source: A path, an open file, a DataFrame or an array.
        ages: How many people each group has: anything that `read_ages` takes, by year or by band.
        bands: The bands wanted, as lower limits such as ``[0, 20, 65]`` or as labels. Merging needs `ages`.
            If the matrix has no labels and as many rows, these name its rows.
        labels: The groups of a matrix that has no labels, as names, bands or lower limits.
        reciprocal: Whether to make each pair of groups agree on their number of contacts. It needs `ages`.
        transpose: Whether the file has the person exposed in its columns.
        sheet: The name of a workbook's sheet.
        where: The rows to keep of a file with a row for each pair of groups, such as ``{"setting": "home"}``.
        decimal: The decimal mark, "." or ",".
        delimiter: The character between cells.
        encoding: The text encoding.

    Returns:
        A square DataFrame, with a RangeIndex if nothing names the groups. ``attrs["account"]`` says how it was
        read. With `ages`, ``attrs["sizes"]`` has the people in each group, and ``attrs["asymmetry"]`` the share
        of the file's contacts that are not returned, beside ``attrs["asymmetry_if_transposed"]``.

    Example:
        >>> matrix = read_contacts([[8, 6], [1, 5]], ages={"0-19": 100, "20+": 400}, reciprocal=True)
        >>> matrix.loc["0-19", "20+"].item(), matrix.attrs["asymmetry"]
        (5.0, 0.05263157894736842)
    """
    if decimal is not None:
        one_of(decimal, DECIMAL_MARKS, "decimal mark")
    people = None if ages is None else read_sizes(ages, "ages")
    is_given = isinstance(source, pd.DataFrame | np.ndarray | list | tuple)
    name = "the contacts" if is_given else source_name(source)
    with errors_naming(name):
        if is_given and (sheet is not None or where is not None):
            raise EpimesaError("sheet= and where= are for files; leave them out.")
        given, notes = (
            (source, []) if is_given else read_matrix(source, sheet, where, encoding, delimiter, decimal)
        )
        wanted = None if bands is None else _as_labels(bands)
        groups = _groups(given, labels, wanted, people, notes)
        values = matrices.checked_matrix(given, groups)
        values = values.T if transpose else values
        facts: dict[str, Any] = dict.fromkeys(("asymmetry", "asymmetry_if_transposed", "sizes"))
        is_merged = wanted is not None and wanted != groups
        if people is None and (reciprocal or is_merged):
            task = "Making it reciprocal" if reciprocal else "Merging its bands"
            raise EpimesaError(f"{task} needs the number of people in each group. Give {option('ages')}.")
        if people is not None:
            sizes = _sizes(people, groups, len(values))
            facts |= _reciprocity(name, values, sizes, transpose, notes)
            if reciprocal:
                values = matrices.made_reciprocal(values, sizes)
                notes.append("It is made reciprocal.")
            if wanted is not None and is_merged:
                holds = _membership(groups or [], wanted, notes)
                values, sizes, groups = matrices.merged(values, sizes, holds), holds @ sizes, wanted
            facts["sizes"] = dict(zip(groups or range(len(sizes)), sizes.tolist(), strict=True))
    frame = pd.DataFrame(values, groups, groups)
    frame.attrs = {"account": "\n".join(notes), **facts}
    return frame


def _as_labels(labels: Iterable[object]) -> list[Any]:
    """Names as they are, and lower limits as the labels of their bands."""
    given = list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else None
    if given and all(isinstance(label, str) for label in given):
        return given
    return list(map(str, wanted_bands(labels if given is None else given)))


def _groups(
    given: Any, labels: Any, wanted: list[Any] | None, people: pd.Series | None, notes: list[str]
) -> list[Hashable] | None:
    """The labels of the matrix's own rows, from the first source that has them."""
    size = len(matrices.checked_matrix(given))
    if labels is not None:
        return _as_labels(labels)
    for axis in given.axes if isinstance(given, pd.DataFrame) else []:
        if not isinstance(axis, pd.RangeIndex):
            return list(axis)
    if people is not None and len(people) == size and not is_numbered(people):
        return list(map(str, parse_bands(people.index))) if are_ages(people.index) else list(people.index)
    if wanted is not None and len(wanted) == size:
        return wanted
    if wanted is None and (people is None or is_numbered(people)):
        return None
    if size not in _FIVE_YEAR_SIZES:
        counts = [
            f"{len(each)} {what}" for what, each in (("bands", wanted), ("ages", people)) if each is not None
        ]
        raise EpimesaError(
            f"the matrix has {size} rows and no labels, but there are {' and '.join(counts)}. "
            f"Say what its rows stand for with {option('labels')}."
        )
    groups = _as_labels(range(0, 5 * size, 5))
    notes.append(
        f"The rows are taken as five-year bands, 0-4 to {groups[-1]} ({option('labels')} changes that)."
    )
    return groups


def _sizes(people: pd.Series, groups: list[Hashable] | None, size: int) -> NDArray[np.float64]:
    if groups is None or is_numbered(people):
        if len(people) != size:
            raise EpimesaError(f"the matrix has {size} rows, but {people.attrs['name']} has {len(people)}.")
        sizes = people.to_numpy(float)
    elif are_ages(groups) and are_ages(people.index):
        sizes = in_bands(people, parse_bands(groups, "the matrix's labels")).to_numpy(float)
    else:
        sizes = people.to_numpy(float)[matrices.positions(list(people.index), groups, "the labels of ages")]
    if not sizes.all():
        empty = (groups or range(size))[int(sizes.argmin())]
        raise EpimesaError(f"the group {shown(empty)} has no people, so its contacts cannot be weighed.")
    return sizes


def _reciprocity(
    name: str, values: NDArray[np.float64], sizes: NDArray[np.float64], transpose: bool, notes: list[str]
) -> dict[str, float]:
    as_read, turned = matrices.asymmetry(values, sizes), matrices.asymmetry(values.T, sizes)
    notes.append(f"{as_read:.1%} of the contacts are not returned, and {turned:.1%} in the transpose.")
    if matrices.looks_transposed(values, sizes):
        warnings.warn(
            f"{name} may be transposed: {notes[-1]} A row must be the person exposed. If the source has it the "
            f"other way, give {option('transpose', not transpose)}; else check that the ages are of the same people.",
            stacklevel=3,
        )
    return {"asymmetry": as_read, "asymmetry_if_transposed": turned}


def _membership(groups: list[Hashable], wanted: list[Any], notes: list[str]) -> NDArray[np.bool_]:
    own = parse_bands(groups, "the matrix's labels")
    holds = membership(own, parse_bands(wanted, "the bands asked for"), "the matrix")
    notes.append(f"Its {len(own)} bands are merged into {listed(wanted)}, weighted by population.")
    if outside := left_out(own, holds):
        notes.append(f"Left out, with all their contacts, as they are in no band: {listed(outside)}.")
    return holds
