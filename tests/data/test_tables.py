"""The general reader, on tables of cities."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa.data.tables import read_table
from epimesa.data.tables.numerals import parse_number
from tests.shared_data import shared_file


def test_new_york_counties():
    nodes = read_table(shared_file("new-york-counties/nodes.csv"))
    edges = read_table(shared_file("new-york-counties/edges.csv"))
    assert nodes.numbers(nodes.find("Population"), "whole").sum() == 19_498_514
    assert len(edges.cells) == 1954
    assert set(edges.labels("origin")) == set(nodes.labels("id"))


def test_ids_stay_labels():
    table = read_table(io.StringIO("id,population\n01001,5\nNA,6\n1e3,7\n"))
    assert table.labels("id").tolist() == ["01001", "NA", "1e3"]
    assert read_table(pd.DataFrame({"id": [36001.0]})).labels("id").tolist() == ["36001"]
    assert read_table(io.StringIO("id\n36001.0\n36003.0")).labels("id").tolist() == ["36001", "36003"]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "   "])
def test_tables_of_names(delimiter):
    text = "Roads\nfrom|to\nNew York|Albany\nAlbany|Lake Placid\nTroy|Albany".replace("|", delimiter)
    table = read_table(io.StringIO(text))
    assert table.cells.to_dict("list") == {
        "from": ["New York", "Albany", "Troy"],
        "to": ["Albany", "Lake Placid", "Albany"],
    }


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "   "])
def test_populations_are_whole(delimiter):
    text = "city|population\nMarch|22.298\nLe Lac|987\nTotal|23.285".replace("|", delimiter)
    assert read_table(io.StringIO(text)).numbers("population", "whole").tolist() == [22_298, 987]


def test_cells_know_their_lines():
    table = read_table(io.StringIO('Title\n\nid,note\n1,"two\nlines"\n\n2,b'))
    assert table.labels("note").to_dict() == {4: "two lines", 7: "b"}


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_survive_any_separators(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == hundredths / 100
