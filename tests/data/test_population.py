"""Made-up people keep the tables that they are made from, and live as people do."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa.data import read_ages, synthetic_population
from epimesa.support.errors import EpimesaError
from tests.shared_data import shared_file

YOUNG = {
    "ages": {age: np.exp(-age / 26) for age in range(90)},
    "household_sizes": [5, 8, 12, 15, 16, 14, 11, 8, 6],
}


@pytest.fixture(scope="module")
def people():
    return synthetic_population(50_000, rng=1)


def test_published_tables_are_both_kept():
    ages = shared_file("contacts/prem-2021-uk/age_distribution.csv")
    homes = shared_file("households/usa_household_sizes.csv")
    people = synthetic_population(100_000, ages=ages, household_sizes=homes, rng=1)
    assert people.dtypes.to_dict() == dict.fromkeys(["age", "household", "school", "workplace"], np.int64)
    years = read_ages(ages).to_numpy()
    assert np.abs(np.bincount(people["age"].clip(upper=84)) - years / years.sum() * 100_000).max() <= 1
    found = people["household"].value_counts().value_counts().sort_index()
    assert np.abs(found - pd.read_csv(homes, index_col="size")["share"] * found.sum()).max() < 3


@pytest.mark.parametrize("tables", [{}, YOUNG], ids=["ageing", "young"])
def test_children_live_with_a_parent_and_partners_are_of_an_age(tables):
    people = synthetic_population(20_000, rng=2, **tables)
    homes = people.groupby("household")["age"]
    gap = homes.transform("first") - people["age"]
    assert gap[people["age"] < 18].between(15, 60).all()
    assert 25 <= gap[people["age"] < 18].median() <= 35
    assert gap[(homes.cumcount() == 1) & (people["age"] >= 18)].abs().quantile(0.9) <= 10


def test_the_old_mostly_live_alone_or_in_pairs(people):
    size = people.groupby("household")["age"].transform("size")
    old, middle_aged = size[people["age"] >= 75], size[people["age"].between(30, 49)]
    assert (old <= 2).mean() > 0.7 and (old == 1).mean() > 2 * (middle_aged == 1).mean() > 0.1


def test_schools_are_by_age_and_have_staff(people):
    is_pupil = people["age"].between(5, 17)
    pupils, staff = people[is_pupil], people[~is_pupil & (people["school"] >= 0)]
    assert (pupils["school"] >= 0).all() and (
        (pupils["age"] <= 10).groupby(pupils["school"]).nunique() == 1
    ).all()
    assert pupils["school"].value_counts().mean() == pytest.approx(400, rel=0.06)
    assert (staff["school"].value_counts() - pupils["school"].value_counts() / 15).abs().le(0.5).all()
    assert (
        staff["age"].between(18, 64).all()
        and not ((people["school"] >= 0) & (people["workplace"] >= 0)).any()
    )


def test_workplaces_are_skewed_and_hold_the_employed(people):
    sizes = people["workplace"].value_counts().drop(-1)
    assert sizes.mean() == pytest.approx(15, abs=0.02) and sizes.median() < 10 and sizes.max() > 100
    adults = people[people["age"].between(18, 64)]
    employed = (adults[["school", "workplace"]] >= 0).any(axis=1)
    assert employed.mean() == pytest.approx(0.75, abs=4 * (0.75 * 0.25 / len(adults)) ** 0.5)


def test_options_take_effect():
    options = {"school_ages": ["3-5", "6-21"], "school_size": [20, 100], "pupils_per_teacher": None}
    people = synthetic_population(5000, employment={"16-29": 1, "70+": 1}, workplace_size=4, rng=1, **options)
    assert ((people["school"] >= 0) == people["age"].between(3, 21)).all()
    assert ((people["workplace"] >= 0) == (people["age"].between(22, 29) | (people["age"] >= 70))).all()
    assert people["school"][people["age"].between(3, 5)].value_counts().mean() == pytest.approx(20, rel=0.1)
    assert people["workplace"].value_counts().drop(-1).mean() == pytest.approx(4, abs=0.02)


def test_every_form_of_the_tables_gives_the_same_people():
    ages, homes = {"0-19": 2, "20-64": 6, "65+": 2}, {1: 3, 2: 4, 3: 3}
    expected = synthetic_population(500, ages=ages, household_sizes=homes, rng=3)
    for other_ages, other_homes in [
        (pd.Series(ages) / 10, [3, 4, 3]),
        (pd.DataFrame({"size": ages, "risk": 0.1}), pd.DataFrame({"share": homes})),
        ({0: 2, 20: 6, 65: 2}, pd.Series([3, 4, 3], index=range(1, 4))),
        (
            io.StringIO("Age;People\n0-19;2\n20-64;6\n65+;2"),
            io.StringIO("size,households\n1 person,3\n2,4\n3+,3"),
        ),
    ]:
        assert synthetic_population(500, ages=other_ages, household_sizes=other_homes, rng=3).equals(expected)
    assert not synthetic_population(500, ages=ages, household_sizes=homes, rng=4).equals(expected)


@settings(max_examples=60)
@given(
    st.integers(1, 300), st.dictionaries(st.integers(1, 9), st.integers(1, 5), min_size=1), st.integers(0, 9)
)
def test_any_size_gives_that_many_people_and_no_child_alone(size, homes, seed):
    try:
        people = synthetic_population(size, household_sizes=homes, rng=seed)
    except EpimesaError as error:
        assert "would live alone" in str(error) and size / people_a_home(homes) > 0.6 * size
        return
    assert len(people) == size and people["age"].between(0, 99).all()
    assert set(np.diff(people["household"], prepend=-1)) <= {0, 1}
    assert (people.groupby("household")["age"].max() >= 18).all()
    assert (~people["household"].value_counts().isin(list(homes))).sum() <= 1


def people_a_home(homes):
    return np.average(list(homes), weights=list(homes.values()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "size is 0"),
        ({"size": 10**9}, "at most"),
        ({"household_sizes": {1: 1}}, "children would live alone"),
        ({"household_sizes": {0: 1, 1: 1}}, "household size '0'"),
        ({"household_sizes": {2: -1}}, "-1 for '2'"),
        ({"ages": {"young": 1}}, "'young'.*is no age"),
        ({"ages": {"20+": 0}}, "nobody"),
        ({"employment": 75}, "employment is 75"),
        ({"school_ages": (5, 17)}, "'5-10'"),
        ({"school_size": [1, 2, 3]}, "3 sizes for 2 kinds"),
        ({"workplace_size": 0}, "workplace_size is 0"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(EpimesaError, match=message):
        synthetic_population(**{"size": 100, **options})
