"""Files in the shapes that agencies publish: regions, corrections, totals with gaps and untidy lists."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa.data.cases import names, read_cases, shifted, with_spans
from epimesa.support.errors import EpimesaError
from epimesa.support.hints import in_form
from tests.data import downloads
from tests.data.downloads import NEW
from tests.data.test_case_files import read, workbook

ALBA, NORD, ALL = NEW["Alba"], NEW["Borea"] + NEW["Cirra"], sum(NEW.values())
BOTH = ["Borea", "Cirra"]


def daily(header, *columns):
    days = pd.date_range("2022-05-02", periods=len(columns[0])).strftime("%F")
    return "\n".join(
        [f"date,{header}", *(",".join(map(str, row)) for row in zip(days, *columns, strict=True))]
    )


@pytest.mark.parametrize(
    ("name", "options", "column", "expected"),
    [
        ("JOHNS_HOPKINS", {"where": {"Country/Region": "Alba, South"}}, "cases", ALBA.cumsum()),
        ("JOHNS_HOPKINS", {"where": {"Country/Region": "Nord"}, "cumulative": True}, "cases", NORD),
        ("JOHNS_HOPKINS", {"add_up": True, "cumulative": True}, "cases", ALL),
        ("JOHNS_HOPKINS_COUNTIES", {"where": {"Province_State": "Nord"}, "cumulative": True}, "cases", NORD),
        ("WHO", {"where": {"Country": BOTH}}, "New_cases", NORD),
        ("WHO", {"where": {"WHO_region": "EURO"}, "cumulative": True}, "New_cases", ALL),
        ("ECDC", {"where": {"geoId": "AL"}}, "cases", ALBA),
        ("ECDC", {"where": {"countriesAndTerritories": BOTH}}, "cases", NORD),
        ("OUR_WORLD_IN_DATA", {"where": {"location": "Alba"}}, "new_cases", ALBA),
        ("OUR_WORLD_IN_DATA", {"where": {"location": BOTH}}, "new_cases", NORD),
        ("NEW_YORK_TIMES", {"where": {"state": "Nord"}, "cumulative": True}, "cases", ALL),
        ("ITALY", {}, "nuovi_positivi", ALBA),
        ("BRAZIL", {"where": {"state": BOTH}}, "newCases", NORD),
        ("BRAZIL", {"where": {"state": "TOTAL"}}, "newCases", ALL),
        ("JAPAN", {"where": {"prefectureNameE": "Alba"}, "cumulative": True}, "testedPositive", ALBA),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_well_known_downloads(name, options, column, expected):
    data = read(getattr(downloads, name), **options)
    assert data[column].to_dict() == dict(enumerate(expected))
    assert (data.attrs["start"], data.attrs["unit"]) == ("2020-03-05", "day")
    assert names.likeliest_cases(data.columns) == [column]


@pytest.mark.parametrize(
    "name", ["JOHNS_HOPKINS", "JOHNS_HOPKINS_COUNTIES", "WHO", "ECDC", "NEW_YORK_TIMES", "BRAZIL", "JAPAN"]
)
def test_the_hint_for_many_regions_can_be_followed(name):
    with pytest.raises(EpimesaError, match="Choose one group") as caught:
        read(getattr(downloads, name))
    hint = str(caught.value).split("where=")[1].split("}")[0].strip("{'").split("': '")
    assert len(read(getattr(downloads, name), where=dict([hint]))) == 30


WIDE = "Area,Lat,Long,5/9/22,5/10/22,5/11/22,5/12/22,5/13/22\nNorthland,10.5,20.5,1,4,9,15,22\nSouthland,1,2,0,0,2,5,6"
MAY = pd.date_range("2022-05-09", periods=5)


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        f"Where,,,When,,,,\n{WIDE}",
        f"Cases, by area\n{WIDE}",
        WIDE.replace(",5/", ",X5.").replace("/", "."),
        f"Area,{','.join(MAY.strftime('%F'))}\nSouthland,0,0,2,5,6\nNorthland,1,4,9,15,22",
        f"Cases by area\nArea;{';'.join(MAY.strftime('%d.%m.%Y'))};Total\nNorthland;1;4;9;15;22;51",
        workbook(a=[["Area", *MAY.to_pydatetime()], ["Northland", 1, 4, 9, 15, 22], ["Southland", *[0] * 5]]),
    ],
    ids=range(7),
)
def test_dates_across_the_top(content):
    data = read(content, where={"Area": "Northland"})
    assert (data["cases"].tolist(), data.attrs["start"]) == ([1, 4, 9, 15, 22], "2022-05-09")


def test_other_times_across_the_top():
    assert read("town,2020-W01,2020-W02\nA,3,4")["cases"].to_dict() == {0: 3, 7: 4}
    assert read("town,Day 1,Day 2\nA,3,4", columns="deaths")["deaths"].to_dict() == {1: 3, 2: 4}
    with pytest.raises(EpimesaError, match=r"line 3.*'six' is not a number"):
        read(WIDE.replace(",6", ",six"), where={"Area": "Southland"})


REGIONS = "date,region,new_cases\n" + "".join(
    f"2022-05-0{day},East,{n}\n2022-05-0{day},West,{2 * n}\n" for day, n in enumerate([3, 8, 14, 9], start=2)
)


def test_regions_are_added_up_only_on_request():
    assert read(REGIONS, where={"region": ["East", "West"]})["new_cases"].tolist() == [9, 24, 42, 27]
    assert read(REGIONS, add_up=True)["new_cases"].tolist() == [9, 24, 42, 27]
    with pytest.raises(EpimesaError, match="duplicate times") as caught:
        read(REGIONS)
    assert "line_list" not in str(caught.value)
    with in_form({"where": "Rows"}), pytest.raises(EpimesaError, match='region=East under "Rows"'):
        read(REGIONS)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (downloads.BRAZIL, {"where": {"country": "Brazil"}}, "'TOTAL'.*own parts"),
        (downloads.BRAZIL.replace("Brazil,TOTAL", "Brazil,BR"), {"add_up": True}, "'BR' is already the sum"),
        (downloads.WHO, {"where": {"WHO_region": "EURO"}, "add_up": False}, "duplicate times"),
        (downloads.WHO, {"where": {"Country": "Alba,Borea"}}, r"where={'Country': \['Alba', 'Borea'\]}"),
        (downloads.OUR_WORLD_IN_DATA, {"add_up": True, "columns": "reproduction_rate"}, "cannot be added"),
        (
            "day,land,kind,n\n0,A,ill,5\n0,A,dead,1\n0,B,ill,7\n0,B,dead,2",
            {"where": {"land": "A"}},
            "where={'land': 'A', 'kind': 'ill'}",
        ),
        (REGIONS + "2022-05-05,West,18", {"where": {"region": ["East", "West"]}}, "lines 9, 10"),
    ],
    ids=range(7),
)
def test_a_sum_that_would_be_wrong_is_refused(text, options, message):
    with pytest.raises(EpimesaError, match=message):
        read(text, **options)


def test_sums_with_blanks_and_absent_rows():
    text = "day,area,n\n0,A,1\n1,A,2\n2,A,\n3,A,9\n4,A,12\n1,B,10\n2,B,20\n3,B,30"
    np.testing.assert_array_equal(read(text, add_up=True)["n"], [1, 12, np.nan, 39, 12])
    data = read(text, add_up=True, cumulative=True)
    np.testing.assert_array_equal(data["n"], [1, 11, np.nan, 27, 3])
    assert data.attrs["spans"] == {"n": {3: 2}}


def test_corrections_come_off_earlier_days():
    data = read(daily("new_cases", [12, 30, 55, -7, 61, 48, -2, 20]))
    assert data["new_cases"].tolist() == [12, 30, 48, 0, 61, 46, 0, 20]
    assert "2 negative counts, -9 in all" in data.attrs["account"] and "sum of 217" in data.attrs["account"]
    np.testing.assert_array_equal(read(daily("cases", [9, 2, "", -5, 1]))["cases"], [6, 0, np.nan, 0, 1])
    for text in (daily("cases", [900, -99, 5, -99]), daily("in_bed", [9, -1, 5])):
        with pytest.raises(EpimesaError, match=r"is negative.*missing=\['-"):
            read(text)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("change", [0, 18, 25, -4, -11, -18]),
        ("temperature", [3, 2, -1, 0, 1, 2]),
        ("deaths", [0, 1, "<5", 2, 1, 0]),
        ("tests", ["1.234", "1,5", "2.5", 1, 1, 1]),
        ("deaths", [-3, 0, 0, 0, 0, 0]),
        ("day", [1, 2, "three", 4, 5, 6]),
    ],
)
def test_a_column_that_nobody_asked_for_never_blocks_a_file(name, cells):
    text = daily(f"new_cases,{name}", [12, 30, 55, 51, 40, 22], [f'"{cell}"' for cell in cells])
    data = read(text)
    assert data.sum().to_dict() == {"new_cases": 210} and repr(name) in data.attrs["account"]


def test_a_fault_in_the_cases_is_not_passed_over():
    with pytest.raises(EpimesaError, match="'5O' is not a number"):
        read(daily("cases,admitted", [1, "5O", 3], [0, 1, 1]))


def test_a_total_with_blanks_loses_no_case():
    data = read(daily("total", [4, 9, "", 30, 44, "", "", 90, 97]), cumulative=True)
    assert data["total"].dropna().to_dict() == {0: 4, 1: 5, 3: 21, 4: 14, 7: 46, 8: 7}
    assert data.attrs["spans"] == {"total": {3: 2, 7: 3}}
    later = shifted(data, 1)
    assert later.attrs["start"] == "2022-05-01" and data.attrs["start"] == "2022-05-02"
    for column in (later["total"], later.rename(columns={"total": "cases"})["cases"]):
        assert with_spans(column, np.arange(9.0)).tolist() == [0, 1, 2, 2, 4, 5, 6, 5, 8]
    with pytest.raises(EpimesaError, match="If you moved the times"):
        with_spans(data["total"].set_axis(data.index + 1), np.arange(9.0))


def test_ebola_totals_come_newest_first_at_odd_dates():
    text = "Date,Day,Cases_A,Cases_B\n4/1/2014,10,127,8\n3/28/2014,6,112,\n"
    text += "3/27/2014,5,,8\n3/25/2014,3,86,\n3/22/2014,0,49,"
    data = read(text, cumulative=True)
    assert data.sum().to_dict() == {"Cases_A": 127, "Cases_B": 8} and data.attrs["start"] == "2014-03-22"
    assert data.attrs["spans"] == {"Cases_A": {3: 3, 6: 3, 10: 4}, "Cases_B": {5: 6, 10: 5}}


def test_all_totals_are_converted_and_nothing_else():
    data = read(daily("New York,Ohio,new_cases", [1, 3, 7], [2, 2, 5], [3, 4, 7]), cumulative=True)
    assert data.to_dict("list") == {"New York": [1, 2, 4], "Ohio": [2, 0, 3], "new_cases": [3, 4, 7]}


def test_a_total_that_slips_for_a_day_keeps_its_history():
    data = read(daily("total", [10, 30, 60, 0, 100, 130]), cumulative=True)
    assert data["total"].dropna().tolist() == [10, 20, 30, 40, 30] and data.attrs["spans"] == {
        "total": {4: 2}
    }


@settings(max_examples=25)
@given(st.lists(st.none() | st.integers(0, 50), min_size=1, max_size=12).filter(lambda n: n[-1] is not None))
def test_new_counts_add_up_to_the_last_total(totals):
    data = read(daily("total", ["" if n is None else n for n in totals]), cumulative=True)
    assert data["total"].sum() == totals[-1] and not (data["total"] < 0).any()


@pytest.mark.parametrize(
    ("per_year", "digits", "rows", "step"),
    [
        (52, 6, 20, 7),
        (52, 3, 30, 7),
        (26, 4, 10, 14),
        (365, 4, 40, 1),
        (52, 3, 1000, 365.25 / 52),
        (12, 3, 60, 30.4375),
    ],
)
def test_decimal_years_count_days_from_the_first_row(per_year, digits, rows, step):
    data = read("time,cases\n" + "".join(f"{2019.25 + row / per_year:.{digits}f},5\n" for row in range(rows)))
    assert data.index[0] == 0 and np.diff(data.index) == pytest.approx(step, rel=2e-4)
    assert np.ptp(np.diff(data.index)) < 1e-9 and data.attrs["start"] == "2019-04-02"


def test_decimal_years_beside_whole_ones_and_with_gaps():
    data = read("year,time,cases\n1948,1948.0192,1\n1948,1948.0385,2\n1948,1948.0577,2\n1948,1948.1154,3")
    assert list(data.index) == [0, 7, 14, 35]
    assert list(read("time,cases\n0.25,1\n0.5,2").index) == [0.25, 0.5]


@pytest.mark.parametrize("header", ["year,month,date", "Year,Month,Day", "yyyy,mm,dd", "年,月,日"])
def test_year_month_and_day_columns(header):
    data = read(f"{header},cases\n2022,5,29,3\n2022,5,30,7\n2022,5,31,12\n2022,6,1,15\n2022,6,2,9")
    assert (
        data.to_dict() == {"cases": dict(enumerate([3, 7, 12, 15, 9]))}
        and data.attrs["start"] == "2022-05-29"
    )


@pytest.mark.parametrize(
    ("name", "scale"), [("onset", 1), ("Onsets", 1), ("onset_cases", 1), ("onset", 1000)]
)
def test_counts_named_onset(name, scale):
    onsets = scale * np.array([1, 1, 2, 6, 9, 4, 2, 1])
    data = read(daily(f"{name},death,reporting", onsets, [0, 0, 1, 1, 4, 5, 2, 1], ["TRUE"] * 8))
    assert data.sum().to_dict() == {name: 26 * scale, "death": 14}


def test_a_repeated_record_is_counted_once():
    rows = ["a1,2022-05-02,f,31,64", "a2,2022-05-04,m,45,82", "a2,2022-05-04,m,45,82", "a3,2022-05-04,f,9,-1"]
    text = "\n".join(["case_id,onset,sex,age,weight_kg", *rows, "a4,2022-05-09,m,60,77"])
    data = read(text)
    assert data["cases"].tolist() == [1, 0, 2, 0, 0, 0, 0, 1]
    assert "1 repeated record (line 4: 'a2')" in data.attrs["account"]
    assert read(text.replace("case_id", "household_id"))["cases"].sum() == 5


def test_an_untidy_line_list():
    rows = [f"{n},{n % 2},2022-05-{10 + n // 4},{n % 5},{20 + n},{150 + n}" for n in range(1, 17)]
    rows += ["17,0,early May,1,30,", ",0,12 May 2022,1,41,", "3,1,44694,2,5,", "20,0,2023-05-12,2,5,"]
    text = "\n".join(["Case,dead,onset,days since onset,age,platelet count", *rows])
    data = read(text, until="2022-12-31")
    assert data["cases"][:5].tolist() == [3, 4, 5, 5, 1] and data["cases"].sum() == 18
    for fact in ("no dates: 'early May'", "lack of a time: 1 case (line 18)"):
        assert fact in data.attrs["account"]
    assert "mistyped year: line 21" in read(text).attrs["account"]


def test_numbered_rows_of_counts_are_no_line_list():
    for header in ("id,date,sex,deaths", "id,date,region,influenza"):
        with pytest.raises(EpimesaError, match="duplicate times"):
            read(f"{header}\n1,2022-05-02,f,4\n2,2022-05-02,m,7\n3,2022-05-03,f,9")


def test_a_range_of_dates():
    options = {"where": {"county": "Alba"}, "cumulative": True, "since": "2020-03-15", "until": "2020-03-20"}
    data = read(downloads.NEW_YORK_TIMES, **options)
    assert data["cases"].to_dict() == dict(enumerate(ALBA[10:16])) and data.attrs["start"] == "2020-03-15"
    assert read(downloads.NEW_YORK_TIMES, **options, start="2020-03-12").index[0] == 3
    assert read(downloads.NEW_YORK_TIMES, **options, start=1).attrs["start"] == "2020-03-14"
    assert len(read(downloads.ITALY, since="2020-03", until="2020-03")) == 27
    assert read("week,cases\n5,1\n6,2\n7,3\n8,4", since=6, until=7)["cases"].to_dict() == {0: 2, 1: 3}
    with pytest.raises(EpimesaError, match="runs from 2020-03-05 to 2020-04-03"):
        read(downloads.ITALY, since="2021-01-01")
    with pytest.raises(EpimesaError, match="no dates with years"):
        read("day,cases\n0,1", until="2021-01-01")


def test_the_calendar_can_be_recovered():
    assert read("day,date,cases\n5,03/04/2020,1\n6,04/04/2020,2").attrs["start"] == "2020-03-29"
    weekly = read_cases(pd.DataFrame({"week": [1, 2], "cases": [3, 4]}))
    assert (weekly.attrs["start"], weekly.attrs["unit"]) == (None, "week")
