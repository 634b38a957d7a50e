"""Forms, long work, pages and the server's checks, without a browser."""

import socket
import threading

import pytest
import solara
import solara.server.telemetry
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from solara.server import settings

import epimesa as em
from epimesa.app import App, assets
from epimesa.app.fields import NUMBER, WHOLE, Field, Upload, Uploads
from epimesa.app.pages.ensemble import EnsemblePage
from epimesa.app.work import Job
from epimesa.cli import cli
from epimesa.scenarios import BoardingSchool
from tests.app.models import Plain, Slow
from tests.app.playing import app_with, findings_of


@given(st.sampled_from([NUMBER, WHOLE]), st.text("0123456789.,/e-+ naif_½٣", max_size=8))
def test_typed_text_is_a_number_or_is_refused(kind, text):
    try:
        number = Field("x", "Rate", kind, 1).read(text)
    except em.EpimesaError as refusal:
        assert "Rate" in str(refusal)
    else:
        assert abs(number) < float("inf") and (kind == NUMBER or isinstance(number, int))


def test_fractions_exponents_and_limits():
    assert (Field("x", "x", NUMBER).read("1/4"), Field("x", "x", WHOLE).read("2e3")) == (0.25, 2000)
    with pytest.raises(em.EpimesaError, match="limit of 500"):
        Field("x", "x", WHOLE, most=500).read("501")


def test_uploads_are_joined_and_limited():
    uploads = Uploads()
    assert uploads.add("a.csv", 5, 0, b"abc") is None
    assert uploads.add("a.csv", 5, 3, b"de") == Upload("a.csv", b"abcde")
    with pytest.raises(em.EpimesaError, match="lost"):
        uploads.add("a.csv", 9, 7, b"de")
    with pytest.raises(em.EpimesaError, match="limit of 50 MB"):
        uploads.add("a.csv", 10**8, 0, b"")


def test_a_job_counts_its_runs_and_stops_when_cancelled(capsys):
    third_run = threading.Event()

    class Watched(Slow):
        until = 1

        def step(self):
            super().step()
            if job.progress[0] == 2:
                third_run.set()

    job = Job(lambda job: em.ensemble(Watched, 10_000, 1))
    third_run.wait()
    assert job.progress[1:] == (10_000, "run")
    job.cancel()
    assert job.wait(30) and (job.outcome, job.error, capsys.readouterr().err) == (None, "", "")


def test_the_share_that_dies_out_is_that_of_the_branching_process():
    share = float(findings_of(EnsemblePage(app_with(BoardingSchool))).headline.partition("%")[0]) / 100
    expected = 0.45 / (0.00218 * 762)
    assert share == pytest.approx(expected, abs=4 * (expected * (1 - expected) / 1000) ** 0.5)


def test_one_call_makes_the_app_for_a_notebook():
    _, rendered = solara.render(App(Plain), handle_error=False)
    assert rendered.find(tag="h1").widget.children == ["Plain"]
    rendered.close()
    with pytest.raises(em.EpimesaError, match="give an EpidemicModel"):
        App(em.SIR(1, 1))


def test_a_notebook_shows_the_app_without_solaras_calls_home(monkeypatch):
    calls, shown = [], []
    monkeypatch.setattr(solara.checks, "should_perform_jupyter_check", lambda: calls.append("check"))
    monkeypatch.setattr(solara.server.telemetry, "jupyter_start", lambda: calls.append("telemetry"))
    monkeypatch.setattr("IPython.display.display", lambda data, raw: shown.append(data))
    App()._ipython_display_()
    assert (calls, len(shown)) == ([], 1)
    solara.Text("any other element")._ipython_display_()
    assert set(calls) == {"check", "telemetry"}


@pytest.mark.parametrize(
    ("status", "content_type", "works"),
    [(200, "text/javascript", True), (200, "text/html", False), (503, "text/plain", False)],
)
def test_without_assets_the_cdn_must_answer(cdn, monkeypatch, tmp_path, status, content_type, works):
    cdn.status, cdn.content_type = status, content_type
    monkeypatch.setattr(solara.settings.assets, "cdn", cdn.address)
    assert assets._assets_are_at_hand()  # the test extra installs them
    monkeypatch.setattr(settings.assets, "proxy_cache_dir", tmp_path)
    assert assets._assets_are_at_hand() == works


def test_the_command_explains_a_busy_port_and_an_unknown_model():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = CliRunner().invoke(cli, ["app", "--no-open", "--port", str(busy.getsockname()[1])])
    assert done.exit_code == 1 and "in use. Give another --port" in done.output
    assert "Did you mean 'teleport'" in CliRunner().invoke(cli, ["app", "teleprot"]).output
