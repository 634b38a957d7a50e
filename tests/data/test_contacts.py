"""Contact matrices and age tables, as published and as people save them."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa.data import read_ages, read_contacts
from epimesa.data.contacts import Band, asymmetry, checked_matrix, parse_band, parse_bands
from epimesa.support.errors import EpimesaError
from tests.data.test_case_files import workbook
from tests.shared_data import shared_file

LABELS = ["0-19", "20-64", "65+"]
MATRIX = [[8.0, 4.5, 0.25], [1.5, 7.125, 0.5], [0.5, 3.0, 2.0]]
SIZES = dict(zip(LABELS, [200, 600, 100], strict=True))
LABELLED = pd.DataFrame(MATRIX, LABELS, LABELS)
BARE = pd.DataFrame(MATRIX)
PAIRS = LABELLED.stack().rename_axis(["age_contactor", "age_contactee"]).rename("mean").reset_index()


def file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def prem(name):
    return shared_file(f"contacts/prem-2021-uk/{name}.csv")


def test_the_published_matrices_of_prem():
    paths = [prem(f"contacts_matrix_{name}") for name in ("home", "school", "work", "community")]
    total = sum(map(read_contacts, paths))
    assert isinstance(total.index, pd.RangeIndex) and isinstance(total.columns, pd.RangeIndex)
    assert np.abs(np.linalg.eigvals(np.asarray(total))).max() == pytest.approx(14.38089, abs=1e-5)
    labelled = read_contacts(total, ages=prem("age_distribution"))
    ages = read_ages(prem("age_distribution"), bands=labelled.index)
    assert (ages.name, ages.sum(), ages.index[0], ages.index[-1]) == ("size", 68_923_043, "0-4", "75+")
    assert labelled.attrs["sizes"] == ages.to_dict()
    assert len(read_ages(prem("age_distribution"))) == 85


def test_the_published_matrices_of_mistry_have_numbered_bands():
    start = "contacts/mistry-2021-uk/United-Kingdom_country_level_"
    ages = shared_file(f"{start}age_distribution_18.csv")
    path = shared_file(f"{start}M_overall_contact_matrix_18.csv")
    matrix = read_contacts(path, ages=ages)
    assert matrix.attrs["asymmetry"] < 0.01 < matrix.attrs["asymmetry_if_transposed"]
    with pytest.warns(UserWarning, match="may be transposed.*transpose=False"):
        read_contacts(path, ages=ages, transpose=True)
    with pytest.raises(EpimesaError, match=r"only numbered.*bands=\[0, 5, 10"):
        read_ages(ages)
    assert read_ages(ages, bands=range(0, 90, 5))["5-9"] == 3_317_095
    assert read_contacts(path, ages=ages, bands=[0, 20, 65]).attrs["sizes"]["0-19"] == 14_309_637


BARE_FORMS = {
    "plain": BARE.to_csv(index=False, header=False),
    "pandas": BARE.to_csv(),
    "numbered columns": BARE.to_csv(index=False),
    "numbered rows": BARE.to_csv(header=False),
    "r": BARE.set_axis([1, 2, 3]).to_csv(header=["V1", "V2", "V3"]),
    "spaces": BARE.to_csv(index=False, header=False, sep=" "),
    "decimal commas": BARE.to_csv(index=False, header=False, sep=";", decimal=","),
    "title": "Contacts, 2020\n" + BARE.to_csv(index=False, header=False) + "Source: invented",
    "workbook": workbook(cover=[["Contacts"]], peru=[["X1", "X2", "X3"], *MATRIX]),
}
LABELLED_FORMS = {
    "both sides": LABELLED.to_csv(),
    "corner": LABELLED.to_csv(index_label="age"),
    "no corner": LABELLED.to_csv(index_label=False),
    "top only": LABELLED.to_csv(index=False),
    "side only": LABELLED.to_csv(header=False),
    "columns in another order": LABELLED.iloc[:, ::-1].to_csv(),
    "r's names": LABELLED.to_csv(header=["X0.19", "X20.64", "X65."]),
    "tabs in utf-16": LABELLED.to_csv(sep="\t").encode("utf-16"),
    "margins": workbook(
        a=[["Title"], [None, None, *LABELS], *([None, *row] for row in LABELLED.itertuples())]
    ),
    "totals": LABELLED.assign(Total=1).T.assign(Total=1).T.to_csv(),
    "remarks": LABELLED.assign(note="checked").to_csv(),
    "pairs": PAIRS.to_csv(index=False),
    "pairs, contact first": PAIRS.iloc[:, [1, 0, 2]].to_csv(),
}


@pytest.mark.parametrize("form", [*BARE_FORMS, *LABELLED_FORMS])
def test_every_form_gives_the_matrix(form):
    found = read_contacts(file((BARE_FORMS | LABELLED_FORMS)[form]))
    pd.testing.assert_frame_equal(found, BARE if form in BARE_FORMS else LABELLED, check_index_type=True)


def test_labels_that_are_numbers_or_names():
    limits = pd.DataFrame(MATRIX, [0, 20, 65], [0, 20, 65]).to_csv()
    assert list(read_contacts(file(limits), ages=SIZES).attrs["sizes"].values()) == [200, 600, 100]
    named = read_contacts(file(",child,adult\nchild,8,4\nadult,1,5"), ages=file("g,n\nAdult,400\nChild,100"))
    assert named.attrs["asymmetry"] == 0
    for options in ({"bands": [0, 20, 65]}, {"labels": LABELS}, {"ages": SIZES}):
        pd.testing.assert_frame_equal(read_contacts(MATRIX, **options), LABELLED)


def test_one_matrix_is_chosen_among_many():
    book = workbook(Peru=np.eye(3).tolist(), Chile=MATRIX)
    pd.testing.assert_frame_equal(read_contacts(file(book), sheet="chile"), BARE)
    with pytest.raises(EpimesaError, match=r"several sheets.*sheet='Peru'"):
        read_contacts(file(book))
    text = pd.concat([PAIRS.assign(place="work", mean=0), PAIRS.assign(place="home")]).to_csv(index=False)
    pd.testing.assert_frame_equal(read_contacts(file(text), where={"place": "home"}), LABELLED)
    with pytest.raises(EpimesaError, match=r"where={'place': 'work'}"):
        read_contacts(file(text))


def test_merging_weighs_rows_by_population():
    merged = read_contacts(LABELLED, ages=SIZES, bands=[0, 20])
    expected = [[8, 4.75], [(600 * 1.5 + 100 * 0.5) / 700, (600 * 7.625 + 100 * 5) / 700]]
    pd.testing.assert_frame_equal(merged, pd.DataFrame(expected, ["0-19", "20+"], ["0-19", "20+"]))
    assert merged.attrs["sizes"] == {"0-19": 200, "20+": 700}


def test_a_transposed_matrix_is_pointed_out():
    assert read_contacts(LABELLED, ages=SIZES).attrs["asymmetry"] == 0
    with pytest.warns(UserWarning, match="may be transposed.*transpose=True"):
        read_contacts(LABELLED.T, ages=SIZES)
    pd.testing.assert_frame_equal(read_contacts(LABELLED.T, ages=SIZES, transpose=True), LABELLED)
    assert asymmetry([[0, 1], [0, 0]], [5, 7]) == 1


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sets(st.sampled_from(range(5, 80, 5))))
@pytest.mark.filterwarnings("ignore:.*may be transposed")
def test_merging_and_reciprocity_keep_the_number_of_contacts(seed, limits):
    rng = np.random.default_rng(seed)
    matrix, years = rng.exponential(size=(16, 16)), rng.integers(1, 1000, 90)
    found = read_contacts(matrix, ages=dict(enumerate(years)), bands=[0, *sorted(limits)], reciprocal=True)
    sizes = np.array(list(found.attrs["sizes"].values()))
    assert asymmetry(found, sizes) < 1e-12
    before = np.add.reduceat(years, range(0, 80, 5)) @ matrix.sum(axis=1)
    assert sizes @ found.sum(axis=1) == pytest.approx(before)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1,2,3\n4,5,6", {}, "is 2 by 3"),
        (",a,b\na,1,2\nb,-3,4", {}, "-3 in row 'b', column 'a'"),
        (",a,c\na,1,2\nb,3,4", {}, "columns.*have 'c' and they lack 'b'"),
        (",a,a\na,1,2\na,3,4", {}, "'a' twice"),
        ("1,2,3\n4,,6\n7,8,9", {}, "line 2, column 2: the cell is empty"),
        ("1,2,3\n4,5\n7,8,9", {}, "line 2, column 3"),
        ("1,2,3\n4,five,6\n7,8,9", {}, "'five' is not a number"),
        ("", {}, "no numbers"),
        ("5,2\n3,4", {"reciprocal": True}, "Give ages="),
        ("5,2\n3,4", {"ages": SIZES}, "2 rows and no labels, but there are 3 ages"),
        ("5,2\n3,4", {"labels": LABELS}, "2 by 2, but there are 3 groups"),
        ("5,2\n3,4", {"ages": {"a": 0, "b": 1}}, "'a' has no people"),
        (LABELLED.to_csv(), {"bands": [0, 20]}, "Merging.*ages="),
        (LABELLED.to_csv(), {"bands": [0, 18], "ages": SIZES}, "0-17 would cut 0-19"),
        (LABELLED.to_csv(), {"ages": {"0-17": 1, "18+": 2}}, "0-19 would cut 18"),
        (LABELLED.to_csv(), {"ages": {"young": 1, "old": 2}}, "have 'young', 'old'"),
    ],
)
def test_a_matrix_that_is_wrong_is_refused_by_name(text, options, message):
    with pytest.raises(EpimesaError, match=message):
        read_contacts(file(text), **options)


def test_a_matrix_follows_the_order_of_the_groups():
    found = checked_matrix(LABELLED, ["65 and over", "[0,20)", "20 to 64"])
    np.testing.assert_array_equal(found, LABELLED.iloc[[2, 0, 1], [2, 0, 1]])


def test_the_spellings_of_a_band():
    young = ("0-4", "00–04", "0 to 4 years", "[0,5)", "[0, 4]", "<5", "Under 5", "Y_LT5", "Y0-4", "age_0_4")
    old = ("75+", "75 and over", "[75,Inf)", ">=75", "Y_GE75", "75 years or older", "75plus")
    assert set(map(parse_band, young)) == {Band(0, 5)} and set(map(parse_band, old)) == {Band(75, math.inf)}
    assert not any(map(parse_band, ["adult", "9-5", "2020", -1, 2.5, ""]))
    assert list(map(str, parse_bands(["0-5", "5-10", "10+"]))) == ["0-4", "5-9", "10+"]


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("age,people\n65+,100\n0-19,200\n20-64,600\nTotal,900", {}),
        ("0,200\n20,600\n65,100", {}),
        ("Age,M,F\n0-19,90,110\n20-64,300,300\n65+,40,60", {}),
        ("Age,Male,Female,Total\n0-19,90,110,200\n20-64,300,300,600\n65+,40,60,100", {}),
        ("age,2010,2020\n0-19,1,200\n20-64,1,600\n65+,1,100", {"column": "2020"}),
        ("place,0-19,20-64,65+\nA,1,2,3\nB,200,600,100", {"where": {"place": "B"}}),
        ("sex,age,n\nf,0,90\nf,20,300\nf,65,40\nm,0,110\nm,20,300\nm,65,60", {"where": {"sex": ["f", "m"]}}),
        ("200\n600\n100", {"bands": [0, 20, 65]}),
        (pd.DataFrame({"size": SIZES, "severity": 0.1}), {}),
        (pd.Series([10] * 20 + [0] * 15 + [20] * 30 + [5] * 20), {"bands": LABELS}),
    ],
)
def test_every_form_of_an_age_table(source, options):
    assert read_ages(file(source) if isinstance(source, str) else source, **options).to_dict() == SIZES


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("age,n\n0-4,1\n05-Sep,2\n10-14,3\n15+,3", {}, "'05-Sep'.*spreadsheet"),
        ("age,n\n0-4,n/a\n5-9,2\n10+,3", {}, "'0-4' has 'n/a'"),
        ("age,n\n0-4,1\n5-9,2\n10+,few", {}, "has 'few'"),
        ("age,n\n0-9,1\n5-14,2", {}, "overlap, in 0-9 and 5-14"),
        ("age,n\n0-4,1\n10+,2", {"bands": [0]}, "no ages 5-9"),
        ("age,n\n0-4,1\n5+,-2", {}, r"-2 for '5\+'"),
        ("age,n\n0-4,1\n5+,NA", {}, r"'5\+'"),
        ("age,a,b\n0-4,1,1\n5+,2,2", {}, "'a', 'b' could.*column="),
        ("sex,age,n\nf,0-4,1\nf,5+,1\nm,0-4,2\nm,5+,2", {}, "where={'sex': 'f'}"),
    ],
)
def test_an_age_table_that_is_wrong_is_refused_by_name(text, options, message):
    with pytest.raises(EpimesaError, match=message):
        read_ages(file(text), **options)
