"""A file that cannot be read rightly gets our own error, which names the cause and the fix."""

import contextlib
import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa.data.cases import read_cases
from epimesa.data.tables import sources
from epimesa.support.errors import EpimesaError
from tests.data.test_case_files import FORMS, LINE_LIST, read, workbook

GOOD = "day,cases\n0,1\n1,2"


@pytest.mark.parametrize(
    ("content", "options", "phrases"),
    [
        ("day,cases\n0,1\n1,-2", {}, ["line 3", "'cases'", "'-2' is negative", "missing="]),
        ("day,cases\n0,1\n1,2\n1,3", {}, ["duplicate times", "lines 3, 4"]),
        ("day,area,cases\n0,North,1\n0,South,2", {}, ["duplicate times", "where={'area': 'North'}"]),
        ("day,sex,value\n0,F,1\n0,M,2", {}, ["duplicate times", "where={'sex': 'F'}"]),
        (GOOD, {"columns": ["casse"]}, ["Unknown column 'casse'", "Did you mean 'cases'"]),
        (GOOD, {"time": "when"}, ["Unknown column 'when'"]),
        (GOOD, {"cumulative": "total"}, ["Unknown column 'total'"]),
        (GOOD, {"where": {"day": 7}}, ["Unknown value 7"]),
        (LINE_LIST, {"columns": "age"}, ["Unknown column 'age'", "line list"]),
        ("date,cases\n03/04/2020,1\n04/04/2020,2", {}, ["ambiguous", "03 April", "04 March", "date_order="]),
        ("date,cases\n13/04/2020,1\n04/14/2020,2", {}, ["line 3", "not a date with the day first"]),
        ("date,cases\n2021-02-28,1\n2021-02-29,2", {}, ["line 3", "'2021-02-29' is not a date"]),
        ("date,cases\n28 Feb,1\n1 Mar,2", {}, ["no year", "start="]),
        ("year,week,cases\n2017,53,1", {}, ["2017 has no week 53"]),
        ("week,cases\n50,1\n51,1\n2,1", {}, ["New Year", "year column"]),
        ("day\tlevel\n0\t1.234\n1\t2.345", {}, ["1.234", "1234", "decimal="]),
        ("day;cases\n0;1,5\n1;2.5", {}, ["line 3", "decimal comma"]),
        ("day,cases\n0,about 4\n1,5\n2,6", {}, ["line 2", "'about 4' is not a number"]),
        ("day,cases\n0,4\n1,5\n2,<5", {}, ["line 4", "missing=['<5']"]),
        ("day,cases\n0,4\n1,1e999", {}, ["line 3", "not a number"]),
        ("day,cases\n0,4\n,5\n2,6", {}, ["line 3", "no time"]),
        ("day,cases\n0,987\n1,1,234", {}, ["line 3 has 3 cells", "quotes"]),
        ("day,cases\n0,1,987\n1,1,234", {}, ["line 2 has 3 cells", "quotes"]),
        ('day,cases,note\n0,1,"open\n1,2,\n2,3,', {}, ["line 2", "never closed"]),
        ("day a b\n0 1 2\n1   3\n2 4 5", {}, ["line 3", "Write NA"]),
        ("infected,dead\n1,0\n2,1", {}, ["no column holds dates", "time="]),
        ("place,1/22/20,1/23/20\nA,1,2\nB,3,4", {}, ["2 series", "where={'place': 'A'}", "add_up=True"]),
        ("date\n2020-03-01\n2020-03-02", {}, ["no column holds counts", "line_list=True"]),
        ("", {}, ["empty"]),
        ("day,cases\n", {}, ["no rows of data"]),
        ("<!DOCTYPE html><html>", {}, ["web page"]),
        (b"\xd0\xcf\x11\xe0", {}, [".xls", "save it as"]),
        (b"PK\x03\x04 cut short", {}, ["damaged workbook"]),
        (bytes(range(256)), {}, ["neither text nor"]),
        (b"day,F\xe4lle\n0,1", {"encoding": "utf-8"}, ["not utf-8", "encoding="]),
        (workbook(data=[[0, 1]]), {"sheet": "Data 2"}, ["Unknown sheet", "'data'"]),
        (GOOD, {"encoding": "klingon"}, ["'klingon' is unknown"]),
        (GOOD, {"start": "2020-03-01"}, ["model times already"]),
        (GOOD, {"start": "03/04/2020"}, ["start is", "2020-03-31"]),
        (GOOD, {"date_order": "dm"}, ["Unknown date_order"]),
        (GOOD, {"delimiter": "tab"}, ["one character"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_each_mistake_has_its_own_message(content, options, phrases):
    with pytest.raises(EpimesaError) as caught:
        read(content, **options)
    for phrase in phrases:
        assert phrase in str(caught.value)


def test_a_file_over_the_stated_size(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(sources.LARGEST_FILE + 1)
    with pytest.raises(
        EpimesaError, match=re.escape("huge.csv: the file is larger than the limit of 200 MB")
    ):
        read_cases(tmp_path / "huge.csv")


@pytest.mark.parametrize("content", [GOOD, workbook(data=[[0, 1], [1, 2]])], ids=["text", "workbook"])
def test_a_table_with_too_many_cells(content, monkeypatch):
    monkeypatch.setattr(sources, "MOST_CELLS", 3)
    with pytest.raises(EpimesaError, match="limit of 3 cells"):
        read(content)


def test_what_is_not_a_file(tmp_path):
    for source in (tmp_path / "absent.csv", tmp_path, None, 3, b"day,cases"):
        with pytest.raises(EpimesaError, match="cannot be read"):
            read_cases(source)


def assert_table_or_our_error(content, **options):
    with contextlib.suppress(EpimesaError):
        data = read_cases(io.BytesIO(content), **options)
        assert data.index.name == "time" and data.index.is_unique and data.index.is_monotonic_increasing
        assert not data.empty and np.isfinite(data.index).all()
        assert not (data < 0).any(axis=None) and not np.isinf(data).any(axis=None)
        assert data.attrs["account"]


NAMES = st.sampled_from(
    ["day", "date", "year", "week", "month", "time", "id", "age", "cases", "total", "epiweek", "", "column 1"]
) | st.sampled_from(["onset", "region", "1/22/20", "1/23/20"])
CELLS = st.one_of(
    st.integers(-1, 54).map(str),
    st.floats().map(str),
    st.dates().map(str),
    st.sampled_from(
        ["", "NA", "2020", "1,234", "1.234", "1,5", "03/04/20", "2020-W53", "29 Feb", "Total", '"']
    ),
    st.sampled_from(["43888", "202001", "20200301", "Jan", "2020-03", "2020-03-01 25:61", "1e308", "-1e308"]),
    st.text(max_size=4),
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "start": st.sampled_from(["2020-03-01", 1.5]),
        "line_list": st.booleans(),
        "cumulative": st.booleans(),
        "add_up": st.booleans(),
        "since": st.sampled_from(["2020-02-28", 1]),
        "until": st.sampled_from(["2020-03-01", 20]),
        "header": st.booleans(),
        "date_order": st.sampled_from(["dmy", "ymd"]),
    },
)


@st.composite
def jumbled_tables(draw):
    names = draw(st.lists(NAMES, min_size=1, max_size=4))
    pools = [st.sampled_from(draw(st.lists(CELLS, min_size=1, max_size=3))) for _ in names]
    rows = draw(st.lists(st.tuples(*pools), max_size=5))
    delimiter = draw(st.sampled_from(",;\t |"))
    return "\n".join(delimiter.join(row) for row in [names, *rows]).encode()


@st.composite
def damaged_files(draw):
    content = FORMS[draw(st.sampled_from(sorted(FORMS)))]
    content = content.encode() if isinstance(content, str) else content
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, 10_000)) % (len(content) + 1)
        patch = draw(st.binary(max_size=3) | CELLS.map(str.encode))
        content = content[:place] + patch + content[place + draw(st.integers(0, 12)) :]
    return content


@settings(max_examples=300)
@given(jumbled_tables() | damaged_files() | st.binary(), st.just({}) | OPTIONS)
def test_any_file_gives_a_table_or_our_own_error(content, options):
    assert_table_or_our_error(content, **options)
