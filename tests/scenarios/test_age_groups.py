"""The scenario of age groups, with its own numbers and with a user's files."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import epimesa as em
from epimesa.cli import cli
from epimesa.scenarios import AgeGroups
from tests.shared_data import shared_file


def test_the_command_reads_a_users_files_and_reports_by_group(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ages.csv").write_text("age,people\n0-19,300\n20+,900\n")
    (tmp_path / "home.csv").write_text("2,3\n1,4\n")
    files = ["--set", "ages=ages.csv", "--set", "home_contacts=home.csv"]
    done = CliRunner().invoke(cli, ["run", "age-groups", *files, "--runs", "3", "--seed", "1", "--json"])
    summary = json.loads(done.stdout)
    rates = {group: each["mean"] for group, each in summary["agents"]["attack_rates"].items()}
    assert rates["0-19"] * 300 + rates["20+"] * 900 == pytest.approx(summary["agents"]["final_size"]["mean"])
    table = pd.read_csv(summary["group_table"], index_col=["time", "group"])
    totals = pd.read_csv(summary["table"], index_col="time")
    np.testing.assert_allclose(table["I_mean"].groupby("time").sum(), totals["I_mean"], atol=1e-5)
    assert table.loc[(0, "0-19"), "S_mean"] == 295


def test_published_files_give_the_final_size_of_their_matrix():
    folder = shared_file("contacts/prem-2021-uk")
    names = {"home": "home", "school": "school", "work": "work", "other": "community"}
    files = {f"{name}_contacts": folder / f"contacts_matrix_{each}.csv" for name, each in names.items()}
    model = AgeGroups(ages=folder / "age_distribution.csv", **files, infected=1600, rng=1)
    assert sum(model.counts.values()) == 68_923_043
    assert model.params["contacts"] == pytest.approx(14.38089)
    # A stage in steps of 0.1 lasts a little longer than 1/gamma.
    spread, rates = model.world.matrix().to_numpy() * 0.5 / 14.38089 * 0.1 / -np.expm1(-0.025), np.ones(16)
    for _ in range(200):
        rates = -np.expm1(-spread @ rates)
    np.testing.assert_allclose(model.run(400).attack_rates, rates, atol=0.0015)
    merged = AgeGroups(ages=folder / "age_distribution.csv", **files, bands=[0, 20, 65], size=1000)
    assert list(merged.world.table.index) == ["0-19", "20-64", "65+"]
    assert sum(merged.counts.values()) == 1000


def test_files_that_are_missing_are_asked_for():
    with pytest.raises(em.EpimesaError, match="as ages"):
        AgeGroups(home_contacts=[[1]])
    with pytest.raises(em.EpimesaError, match="give school_contacts"):
        AgeGroups(ages={"0-19": 50, "20+": 50}, home_contacts=[[1, 1], [1, 1]], closed_days=5)


@pytest.mark.parametrize(("when", "during"), [(0, 0), (1, 0), (3, 0.4)])
def test_schools_reopen_at_the_weight_that_was_set(when, during):
    model = AgeGroups(size=400, start=2, closed_days=3, rng=1)
    model.run(when)
    model.params["school"] = 0.4
    model.run(4)
    assert model.params["school"] == during
    model.run(6)
    assert model.params["school"] == 0.4


def test_the_equations_reopen_the_schools_at_that_weight_too():
    model, by_hand = AgeGroups(start=2, closed_days=3), AgeGroups()
    by_hand.intervene(em.At(2, em.SetParameters(school=0)), em.At(5, em.SetParameters(school=0.4)))
    model.params["school"] = by_hand.params["school"] = 0.4
    pd.testing.assert_frame_equal(em.mean_field(model, 20).counts, em.mean_field(by_hand, 20).counts)
