"""Real files, and one small outbreak saved in every way that people save it."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from epimesa.data.cases import read_cases
from tests.shared_data import shared_file

DATES = pd.date_range("2020-02-27", periods=5)
CASES = [412, 987, 1234, 2500, 1900]
CLEAN = pd.DataFrame({"cases": CASES}, index=pd.Index([0.0, 1, 2, 3, 4], name="time"))


def saved(header="date,cases", row="{date:%Y-%m-%d},{cases}", before="", after="", end="\n"):
    rows = [row.format(day=day, date=DATES[day], cases=cases) for day, cases in enumerate(CASES)]
    return before + end.join(([header] if header else []) + rows) + end + after


def read(content, **options):
    return read_cases(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "column", "rows", "last_time", "total"),
    [
        ("sf_flu_1918_curve.txt", "cases", 63, 62, 28_310),
        ("cdc_ILINet_2017-18.csv", "ILITOTAL", 17, 16 * 7, 528_258),
        ("zika_girardot_2015.csv", "Cases", 93, 95, 1_936),
        ("ebola_sierraleone_2014_suspected_linelist.csv", "cases", 478, 477, 3_545),
    ],
)
def test_downloaded_files_load_with_their_published_totals(name, column, rows, last_time, total):
    data = read_cases(shared_file(f"as-downloaded/{name}"))
    assert (data.index.name, data.index[0], data.index[-1]) == ("time", 0, last_time)
    assert (len(data), data[column].sum()) == (rows, total)


def test_two_publications_of_san_francisco_agree():
    padded = read_cases(shared_file("as-downloaded/sf_flu_1918_curve.txt"))
    pd.testing.assert_frame_equal(padded, read_cases(shared_file("outbreaks/sf_flu_1918.csv")))


XLSX_ROWS = [["date", "cases"], *zip(DATES.to_pydatetime(), CASES, strict=True)]
FORMS = {
    "clean": saved(),
    **{name: saved().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{
        name: saved(before=f"{title}\n").encode(name)
        for name, title in {"cp1252": "Fälle", "cp1251": "Случаи гриппа", "cp932": "患者報告数"}.items()
    },
    "windows line ends": saved(end="\r\n"),
    "old mac line ends": saved(end="\r"),
    "blank lines": saved(end="\n  \n"),
    "tabs": saved().replace(",", "\t"),
    "tabs for alignment": saved("date\t\tcases", "{date:%F}\t{cases}"),
    "semicolons": saved().replace(",", ";"),
    "declared delimiter": saved(before="sep=,\n").replace(",", "~"),
    "markdown": saved("| date | cases |\n|---|--:|", "| {date:%F} | {cases} |", "```\n", "```"),
    "quotes and spaces": saved('"date" , "cases" ', '"{date:%F}", " {cases}"'),
    "trailing delimiters": saved("date,cases,,", "{date:%F},{cases},,", after=",,,\n"),
    "row numbers": saved('"","date","cases"', '"{day}",{date:%F},{cases}'),
    "reversed columns": saved("cases,date", "{cases},{date:%F}"),
    "newest first": "\n".join(["date,cases", *saved(header="").split()[::-1]]),
    "padded": saved("  day   cases", "{day:5} {cases:7}"),
    "padded with title": saved("date cases", "{date:%d %b %Y} {cases}", "Flu in 2020\n", "Source: the town"),
    "padded american dates": saved("", "{date:%b %d, %Y}  {cases}"),
    "padded thousands": saved("day  cases", "{day}  {cases:,}"),
    "padded decimal commas": saved("", "{day}   {cases},0"),
    "numpy": saved("# day cases", "{day:.18e} {cases:.18e}"),
    "three decimals": saved("", "{day:.3f}\t{cases:.3f}"),
    "no header": saved(header=""),
    "no header but a title": saved(header="", before="Influenza\n"),
    "title and notes": saved(
        before="Flu, by day\nExported:,2020-04-01\n\n", after="\nSource: a, b, c\n*Draft"
    ),
    "date of update below": saved(after="Last updated,2020-04-01\n"),
    "total": saved(after="Total,7033\n"),
    "total on top": saved("date,cases\nTOTAL,7033"),
    "units": saved("date,cases\n(yyyy-mm-dd),persons"),
    "dashes for units": saved("date,cases\n-,-"),
    "groups above names": saved("When,Counts\ndate,cases"),
    "repeated header": saved(end="\ndate,cases\n"),
    "comments": saved(end="\n# checked, twice\n"),
    "footnote marks": saved(row="{date:%F},{cases}¹"),
    "thousands commas": saved(row='{date:%F},"{cases:,}"'),
    "thousands commas, semicolons": saved("date;cases", "{date:%F};{cases:,}"),
    "thousands points": saved("date;cases", "{date:%F};{cases:_}").replace("_", "."),
    "thousands points, commas": saved(row="{date:%F},{cases:_}").replace("_", "."),
    "thousands spaces": saved(row="{date:%F},{cases:_}").replace("_", "\u202f"),
    "thousands apostrophes": saved(row="{date:%F},{cases:_}").replace("_", "'"),
    "decimal commas": saved("date;cases", "{date:%F};{cases},00"),
    "full-width digits": saved().replace("9", "９"),
    **{
        f"dates {form}": saved(row=f'"{{date:{form}}}",{{cases}}')
        for form in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y"),
            *("%d%b%Y", "%B %d, %Y", "%A, %d %B %Y", "%Y年%m月%d日", "%FT00:00:00Z", "%m/%d/%Y 12:00:00 AM"),
        )
    },
    "german months": saved(row="{date:%d. %b %Y},{cases}").replace("Mar", "März"),
    "spanish months": saved(row="{date:%d de %b de %Y},{cases}").replace("Mar", "marzo"),
    "reports at varying hours": saved(row="{date:%F} 1{day}:30,{cases}"),
    "serial dates": "date,cases\n" + "".join(f"{43888 + day},{n}\n" for day, n in enumerate(CASES)),
    "year, month, day": saved("Day,Month,Year,cases", "{date:%d,%m,%Y},{cases}"),
    "date beside its parts": saved("dateRep,day,month,year,cases", "{date:%d/%m/%Y,%d,%m,%Y},{cases}"),
    "day of the month beside date": saved("date,day,cases", "{date:%F,%d},{cases}"),
    "labelled days": saved("Day,cases", "Day {day},{cases}"),
    "r table": saved('"day" "cases"', '"{cases}" {day} {cases}'),
    "mean": saved(after="Mean,1406.6"),
    "weekday beside date": saved("day,date,cases", "{date:%a,%F},{cases}"),
    "days since": saved("Days since first case,cases", "{day},{cases}"),
    "time with unit": saved("Time (days),cases", "{day},{cases}"),
    "workbook": workbook(data=XLSX_ROWS),
    "workbook with cover and notes": workbook(
        cover=[["Influenza"], ["Version", 2], ["Ask the town hall"]],
        data=[["Table 1"], [], *XLSX_ROWS, ["Total", 7033], ["Provisional"]],
    ),
    "workbook with margins": workbook(data=[[], *([None, *row] for row in XLSX_ROWS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(form):
    pd.testing.assert_frame_equal(read(FORMS[form]), CLEAN)


def test_paths_text_files_and_frames(tmp_path):
    path = tmp_path / "грипп (1).CSV"
    path.write_text(saved())
    dated = pd.DataFrame({"cases": CASES}, index=DATES)
    upload = io.BytesIO(saved().encode())
    for source in (path, str(path), upload, upload, io.StringIO(saved()), pd.read_csv(path), dated, CLEAN):
        pd.testing.assert_frame_equal(read_cases(source), CLEAN)


def test_columns_match_in_any_case_and_take_the_spelling_asked_for():
    data = read("DAY , In Bed ,OUT\n1,3,0\n2,8,1", columns="in_bed")
    assert data.to_dict() == {"in_bed": {1: 3, 2: 8}}


def test_names_with_spaces_in_padded_text():
    assert read("day  in bed  new cases\n1 3 4\n2 8 5").to_dict("list") == {
        "in bed": [3, 8],
        "new cases": [4, 5],
    }


def test_names_that_are_numbers_or_span_two_rows():
    assert list(read("week,2019,2020\n1,3,4\n2,5,6")) == ["2019", "2020"]
    assert list(read("day,Cases,,Deaths,\n,M,F,M,F\n1,3,4,0,1\n2,5,6,1,1")) == [
        *("Cases M", "Cases F", "Deaths M", "Deaths F")
    ]


def test_a_code_page_keeps_names():
    text = "Дата;Случаи заболевания;Умершие\n13.03.2020;4;0"
    assert list(read(text.encode("cp1251"))) == ["Случаи заболевания", "Умершие"]
    assert list(read("day,Přírůstek\n1,2".encode("cp1250"), encoding="cp1250")) == ["Přírůstek"]


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "X", "-", "..", "#DIV/0!", "NaN", "-99", "<5"])
@pytest.mark.parametrize("place", range(3))
def test_a_missing_value_is_never_a_zero(mark, place):
    cells = ["0", "4", "7"]
    cells[place] = mark
    data = read("day,cases\n" + "".join(f"{d},{c}\n" for d, c in enumerate(cells)), missing=[-99, "<5"])
    np.testing.assert_array_equal(data["cases"], np.where(np.arange(3) == place, np.nan, [0, 4, 7]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("day,cases\n0,1\n1,2.718\n2,7.389", [1, 2.718, 7.389]),
        ("day,cases\n0,100\n1,90.484\n2,81.873", [100, 90.484, 81.873]),
        ("day;rate;cases\n0;0,5;1,234\n1;0,25;2,345", [1.234, 2.345]),
        ("day\trate\tcases\n0\t0,5\t1.234\n1\t0,25\t2.345", [1234, 2345]),
        ("day\tcases\n0\t1.234\n1\t2.345", [1234, 2345]),
        ("day;cases\n0;1.234,5\n1;2.345", [1234.5, 2345]),
        ('day,cases\n0,"12,34,567"', [1_234_567]),
        (workbook(data=[["day", "cases"], [0, 987], [1, 1.234]]), [987, 1.234]),
    ],
    ids=range(8),
)
def test_the_whole_file_settles_the_number_format(text, expected):
    assert read(text)["cases"].tolist() == expected


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        ("date,cases\n03/04/2020,1\n04/04/2020,2", {"date_order": "dmy"}, "2020-04-03"),
        ("date,cases\n03/04/2020,1\n04/04/2020,2", {"date_order": "mdy"}, "2020-03-04"),
        ("date,cases\n03.04.2020,1\n04.04.2020,2", {}, "2020-04-03"),
        ("date;cases\n03/04/2020;1\n04/04/2020;2", {}, "2020-04-03"),
        ("onset,reported,cases\n03/04/2020,03/14/2020,1", {}, "2020-03-04"),
        ("date,cases\n03/11/2020,1\n03/12/2020,1\n04/01/2020,1\n04/02/2020,1", {}, "2020-03-11"),
        ("date,cases\n1665-06-06,43\n1665-06-13,112", {}, "1665-06-06"),
        ("date,cases\n1584230400000,1\n1584316800000,2", {}, "2020-03-15"),
    ],
)
def test_the_whole_file_settles_the_date_format(text, options, start):
    assert read(text, **options).attrs["start"] == start


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("day,date,cases\n5,03/04/2020,1\n6.5,04/04/2020,2", {}, [5, 6.5]),
        ("day,date,cases\n5,2020-03-04,1\n6,2020-03-05,2", {"time": "DATE"}, [0, 1]),
        ("date,cases\n2020-03-04,1\n2020-03-06,2", {"start": "2020-03-01"}, [3, 5]),
        ("date,cases\n2020-03-04,1\n2020-03-06,2", {"start": datetime.date(2020, 3, 5)}, [-1, 1]),
        ("date,cases\n2020-03-04,1\n2020-03-06,2", {"start": 1}, [1, 3]),
        ("date,cases\n2020-03-04 00:00,1\n2020-03-04 18:00,2", {}, [0, 0.75]),
        ("date,cases\n30 Dec,1\n2 Jan,2", {}, [0, 3]),
        ("date,cases\nFeb 28,1\nMar 1,2", {"start": "2020-02-28"}, [0, 2]),
        ("month,cases\n2020-01,1\n2020-02,2\n2020-03,2", {}, [0, 29, 60]),
        ("month,cases\nJan-20,1\nFeb-20,2\nMar-20,2", {}, [0, 29, 60]),
        ("year,week,cases\n2020,W09,1\n2020,W10,2", {}, [0, 7]),
        ("year,month,cases\n2019,Dec,1\n2020,Jan,2", {}, [0, 31]),
        ("year,cases\n1950,1\n1951,2", {}, [1950, 1951]),
        ("week,cases\n51,1\n52,1\n1,2\n2,2", {}, [51, 52, 53, 54]),
        # 2014 has a week 53 only for the CDC, and 2015 only for ISO.
        *[(f"year,week,cases\n{y},52,1\n{y},53,1\n{y + 1},1,2", {}, [0, 7, 14]) for y in (2014, 2015, 2020)],
        *[(f"year,week,cases\n{y},52,1\n{y + 1},1,2", {}, [0, 7]) for y in (2014, 2015, 2017)],
        ("year,week,cases\n2020,52,1\n2021,1,2", {}, [0, 14]),
        ("period,cases\n2019-W52,1\n2020-W01,2", {}, [0, 7]),
        ("epiweek,cases\n201952,1\n202001,2", {}, [0, 7]),
        ("year_week,cases\n2020-09,1\n2020-10,2", {}, [0, 7]),
    ],
)
def test_times(text, options, times):
    data = read(text, **options)
    assert (list(data.index), list(data)) == (times, ["cases"])


def test_a_week_stands_at_its_last_day():
    text = "year,week,cases\n2017,40,1"
    assert read(text).attrs["start"] == "2017-10-07"  # FluView's "week ending October 7, 2017"
    assert read(text, weeks="iso").attrs["start"] == str(datetime.date.fromisocalendar(2017, 40, 7))


LINE_LIST = """id,age,sex,date of birth,tested,onset
1,30,F,1990-01-01,2020-03-09,2020-03-04
2,41,M,1979-01-01,2020-03-09,2020-03-01 23:00
3,,F,,2020-03-10,2020-03-04 08:00
4,52,F,1968-01-01,2020-03-10,
"""


def test_a_line_list_is_counted_by_onset_and_says_whom_it_leaves_out():
    data = read(LINE_LIST)
    assert data["cases"].to_dict() == {0: 1, 1: 0, 2: 0, 3: 2}
    assert "lack of a time: 1 case (line 5)" in data.attrs["account"]
    assert read(LINE_LIST, time="tested", where={"SEX": "f"})["cases"].tolist() == [1, 2]


def test_other_line_lists():
    assert read("2020-03-01\n2020-03-03\n2020-03-03")["cases"].tolist() == [1, 0, 2]
    assert read("id,week\na,2020-W01\nb,2020-W03\nc,2020-W03")["cases"].to_dict() == {0: 1, 7: 0, 14: 2}
    assert read("time,weight\n0.2,70\n0.9,80\n2.5,60", line_list=True)["cases"].to_dict() == {
        1: 2,
        2: 0,
        3: 1,
    }


FALLING = "day,total cases\n0,2\n1,5\n2,12\n3,10\n4,15\n5,21"


def test_a_falling_total_is_kept_and_pointed_out():
    data = read(FALLING)
    assert data["total cases"].tolist() == [2, 5, 12, 10, 15, 21]
    assert "falls at time 3" in data.attrs["account"]


def test_new_counts_from_a_falling_total_add_up_and_are_not_negative():
    data = read(FALLING, cumulative=True)
    assert data["total cases"].tolist() == [2, 3, 5, 0, 5, 6]
    assert "lowered at time 2" in data.attrs["account"]
    gap = read("day,a,b\n0,1,1\n1,,1\n2,6,1\n3,8,1", cumulative="A")
    np.testing.assert_array_equal(gap, [[1, 1], [np.nan, 1], [5, 1], [2, 1]])


def test_the_account_tells_what_was_decided():
    text = "Grippe\nDatum;Ort;Fälle\n30.03.2020;A;987\n31.03.2020;A;1.234\n02.04.2020;A;-\nSumme;;2.221"
    account = read(text.encode("cp1252")).attrs["account"]
    for fact in ("semicolons", "cp1252", "line 1 ('Grippe')", "line 6", "'1.234' are read as 1234", "'Ort'"):
        assert fact in account
    for fact in ("time 0 is 2020-03-30", "1 in 'Fälle'", "skips 1 row"):
        assert fact in account
