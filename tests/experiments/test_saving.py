import json
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from pandas.testing import assert_frame_equal, assert_series_equal

import epimesa as em
from tests.experiments.models import Flu

# Written by version 1 of each format. They are never regenerated: every later release must open them.
SAMPLES = Path(__file__).parent / "samples"


def cities(labels, **options):
    world = em.Cities(nx.path_graph(labels), 15, travel=em.Diffusion(0.5))
    logs = {"log_events": True, "log_transmissions": True}
    return em.EpidemicModel(em.SIR(3, 1), initial={"I": {labels[0]: 3}}, world=world, rng=1, **logs | options)


def assert_same(loaded, result):
    assert (loaded.seed, loaded.stopped_at, loaded.method) == (result.seed, result.stopped_at, result.method)
    assert loaded.final_size == result.final_size
    for name in ("counts", "incidence", *["by_city"] * bool(result._record.cities)):
        assert_frame_equal(getattr(loaded, name), getattr(result, name), check_exact=True)
    if result._record.cities:
        assert_series_equal(em.waves.arrival_times(loaded), em.waves.arrival_times(result))
    if result._events is not None:
        assert_frame_equal(loaded.events, result.events, check_exact=True)
        assert_frame_equal(loaded.transmissions.table, result.transmissions.table, check_exact=True)


ODD_STATES = em.Disease(
    em.Transition("time", "=infections", rate=1), em.Transition("=infections", "run", rate=1)
)
RESULTS = {
    "plain": lambda: Flu(rng=2**63 - 1, report_every=0.1).run(3),
    "stopped": lambda: Flu(rng=1).run(99, stop=lambda I: I == 0),
    "no events": lambda: Flu(rng=1, log_events=True, log_transmissions=True).run(0),
    "equations": lambda: em.mean_field(Flu(), until=5),
    "odd states": lambda: em.EpidemicModel(ODD_STATES, initial={"time": 9}, rng=1).run(2),
    "numbered cities": lambda: cities([5, 3, -1]).run(3),
    "named cities": lambda: cities(["=Köln", "NA", 'a,"b"\n', ""]).run(3),
    "mixed cities": lambda: cities([(0, 1), 1, "1"]).run(3),
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_a_result_comes_back_exactly(make, tmp_path):
    result = make()
    assert_same(em.load(result.save(tmp_path / "run.zip")), result)
    with zipfile.ZipFile(tmp_path / "run.zip") as archive:
        assert not any(b",=" in archive.read(name) for name in archive.namelist() if name.endswith(".csv"))


@pytest.mark.parametrize(
    ("model", "stop"),
    [
        (Flu, None),
        (Flu, lambda I: I == 0),
        (cities(["a", "b"]), None),
        (cities([0, 1], log_events=False, log_transmissions=False), None),
    ],
)
def test_an_ensemble_comes_back_exactly(model, stop, tmp_path):
    runs = em.ensemble(model, 9, 12, rng=1, stop=stop)
    loaded = em.load(runs.save(tmp_path / "runs.zip"))
    assert_frame_equal(loaded.counts, runs.counts, check_exact=True)
    for ours, original in zip(loaded, runs, strict=True):
        assert_same(ours, original)
    with pytest.raises(em.EpimesaError, match=f"rng={runs.seeds[2]}"):
        loaded.replay(2)


@pytest.mark.filterwarnings("ignore")
def test_a_posterior_comes_back_exactly(tmp_path):
    data = pd.DataFrame({"ill": [4, np.nan, 12, 11]}, pd.Index([1.0, 2, 3, 4], name="time"))
    observe, priors = {"ill": em.Prevalence("I")}, {"beta": scipy.stats.uniform(0, 5)}
    posterior = em.sample_posterior(Flu(), data, observe=observe, priors=priors, draws=30, chains=2, rng=1)
    loaded = em.load(posterior.save(tmp_path / "posterior.zip"))
    for name in ("draws", "diagnostics", "data"):
        assert_frame_equal(getattr(loaded, name), getattr(posterior, name), check_exact=True)
    assert_frame_equal(loaded.summary(), posterior.summary())
    assert_series_equal(loaded.log_density, posterior.log_density)
    for name in ("acceptance", "warnings", "sampler", "seed"):
        assert getattr(loaded, name) == getattr(posterior, name)


def test_pandas_alone_reads_a_saved_file(tmp_path):
    runs = em.ensemble(cities(["a", "b"]), 3, 4, rng=1)
    with zipfile.ZipFile(runs.save(tmp_path / "runs.zip")) as archive:
        counts = pd.read_csv(archive.open("counts.csv"), index_col=["run", "time", "city"])
    assert_frame_equal(counts, runs.by_city)


def test_damaged_foreign_and_newer_files_are_refused(tmp_path):
    path = Flu(rng=1).run(50).save(tmp_path / "run.zip")
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        manifest, inside_counts = (
            json.loads(archive.read("manifest.json")),
            archive.infolist()[2].header_offset - 9,
        )
    for contents in (
        b"",
        whole[:-30],
        whole[:inside_counts] + b"junk" + whole[inside_counts + 4 :],
        b"time,S\n",
    ):
        path.write_bytes(contents)
        with pytest.raises(em.EpimesaError, match="damaged"):
            em.load(path)
    for change, message in (
        ({"format_version": 7}, "version 7 of the format epimesa.result"),
        ({"format": "x"}, "x"),
    ):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("manifest.json", json.dumps(manifest | change))
        with pytest.raises(em.EpimesaError, match=f"{message}.*upgrade"):
            em.load(path)
    with pytest.raises(em.EpimesaError, match="no file"):
        em.load(tmp_path / "missing.zip")


def test_a_failed_save_keeps_the_old_file(tmp_path):
    path = Flu(rng=1).run(2).save(tmp_path / "run.zip")
    with pytest.raises(em.EpimesaError, match="cannot be stored"):
        cities([frozenset("a"), frozenset("b")]).run(1).save(path)
    assert em.load(path).seed == 1 and list(tmp_path.iterdir()) == [path]


def test_version_1_of_a_result_opens():
    result = em.load(SAMPLES / "result-1.zip")
    assert result.by_city.loc[2.0].to_numpy().tolist() == [[5, 3, 7], [5, 6, 4]]
    assert em.waves.arrival_times(result).to_dict() == {"Köln": 0, (1, 2): 1.2196478872225334}
    assert (result.seed, result.final_size, len(result.events)) == (1, 17, 56)
    assert result.transmissions.table["infector"][3] == 13


def test_version_1_of_an_ensemble_opens():
    runs = em.load(SAMPLES / "ensemble-1.zip")
    assert runs.final_sizes.tolist() == [4, 5, 3] and runs.seeds[0] == 1096202628206643753
    assert [each.stopped_at for each in runs] == [None, 3.5791023392815613, None]
    assert runs[0].counts["I"].tolist() == [2, 3, 2, 2, 2]


def test_version_1_of_a_posterior_opens():
    posterior = em.load(SAMPLES / "posterior-1.zip")
    assert posterior.draws.loc[(1, 9)].to_dict() == {
        "beta": 1.5991132156465997,
        "noise_sd": 0.8636415102967597,
    }
    assert list(posterior.summary().index) == ["beta", "noise_sd"] and len(posterior.warnings) == 2


def test_version_1_of_a_sweep_opens():
    table = em.load(SAMPLES / "sweep-1")
    assert table["beta"].tolist() == [-1, -1, 2, 2] and table["seed"][3] == 2263263038253730599
    assert table["size"].tolist()[2:] == [15, 5] and "negative" in table["error"][0]
    assert em.load(table["result"][2]).final_size == 15
