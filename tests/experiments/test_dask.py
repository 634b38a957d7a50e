"""A real scheduler with two worker processes, started here and listening on loopback only."""

import os
import signal

import pandas as pd
import pytest
from click.testing import CliRunner
from pandas.testing import assert_frame_equal

import epimesa as em
from epimesa.cli import cli
from tests.experiments.models import Flu, size, small_sweep

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    no_pages = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}
    with (
        pytest.importorskip("dask").config.set(no_pages),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Dask opens an HTTP port even without a dashboard.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_table_of_one_worker(client):
    class Local(Flu):
        def step(self):
            super().step()

    for model in (Flu, Local):
        assert_frame_equal(small_sweep(model, executor=client), small_sweep(model), check_exact=True)
    runs = em.ensemble(Local, 20, 5, rng=1, executor=client)
    assert_frame_equal(runs.counts, em.ensemble(Local, 20, 5, rng=1).counts)


def test_the_command_uses_a_cluster(client, tmp_path):
    command = "sweep panic-chain --vary strength=0,20 --set cities=5 --until 2 --runs 3 --seed 1".split()  # noqa: SIM905
    for name, way in (("far", ["--cluster", client.scheduler.address]), ("near", ["--workers", "1"])):
        assert CliRunner().invoke(cli, [*command, *way, "--out", str(tmp_path / name)]).exit_code == 0
    assert_frame_equal(*(pd.read_csv(tmp_path / name / "table.csv") for name in ("far", "near")))


def test_losing_a_worker_changes_nothing(client, tmp_path):
    expected, mark = small_sweep(), tmp_path / "killed"
    fatal = int(expected["seed"][30])

    def measure(result):
        if result.seed == fatal and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return size(result)

    assert_frame_equal(small_sweep(measure=measure, executor=client, out=tmp_path / "out"), expected)
    assert mark.exists()
