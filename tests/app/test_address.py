"""The address, which anybody can write, and the names by which the server may be reached."""

import asyncio
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epimesa as em
from epimesa.app.address import Address, read_address
from epimesa.app.origins import OwnSiteOnly
from epimesa.app.shell import PAGES
from epimesa.app.state import AppState
from epimesa.app.steering.configuration import Configuration
from tests.app.models import Plain, Recording
from tests.app.playing import app_with, field, play_to, settle


class Clashing(em.EpidemicModel):
    def __init__(self, seed=2, beta=1, rng=None):
        super().__init__(em.SIR(beta, 0.3), {"S": 90, "I": seed}, rng=rng)


MODELS = {
    each.name: each for each in map(Configuration.of, ["herd", "san-francisco", Plain, Recording, Clashing])
}


def read(query):
    return read_address(query, MODELS, ["gallery", "run", "ensemble"], "run")


@pytest.mark.parametrize(
    ("model", "values", "scheduler"),
    [
        ("herd", {"experiment": 2, "size": 150, "gamma": 1 / 3}, em.FixedStep(1 / 3, "linear")),
        ("Plain", {"waning": True, "omega": 0.25, "mixing": "capacity", "beta": 2e-17}, em.NextReaction()),
        ("Clashing", {"seed": 7, "beta": 1.5}, None),
    ],
)
def test_an_address_gives_back_exactly_what_it_holds(model, values, scheduler):
    config = MODELS[model].with_settings(values).changed(seed=2**53, scheduler=scheduler)
    back = read(Address("ensemble", model, config, 12.5).query("run"))
    assert (back.page, back.model, back.until, back.config.seed) == ("ensemble", model, 12.5, 2**53)
    assert (back.config.settings, repr(back.config.scheduler)) == (values, repr(scheduler))


@pytest.mark.parametrize(
    ("query", "refusal"),
    [
        ("model=tests/app/models.py:Slow", "Unknown model"),
        ("model=teleport", "Unknown model"),
        ("model=herd&size=20001", "“Animals” is 20,001, above the app's limit of 20,000"),
        ("model=herd&gamma=nan", "give a number"),
        ("model=herd&experiment=4", "Choose from: 1, 2, 3"),
        ("model=herd&seed=-1", "whole number, 0 or more"),
        ("model=herd&until=0", "positive"),
        ("model=herd&scheduler=Scheduler", "Unknown scheduler"),
        ("model=herd&rng=1", "has no setting 'rng'"),
        ("model=Plain&graph=3", "has no setting 'graph'"),
        ("model=san-francisco&data=cases.csv", "cannot be set by a link"),
        ("model=Recording&note=cases.csv", "cannot be set by a link"),
        ("page=admin", "Unknown page"),
        pytest.param("a" * 5000, "above the limit of 4,000", id="long"),
    ],
)
def test_an_address_can_do_no_more_than_the_form(query, refusal):
    with pytest.raises(em.EpimesaError, match=refusal):
        read(query)


@settings(max_examples=60)
@given(
    st.dictionaries(
        st.sampled_from(
            ["seed", "until", "scheduler", "dt", "probability", "size", "gamma", "experiment", "page"]
        ),
        st.sampled_from(["FixedStep", "1e400", "1/0", "%00", "%ff"]) | st.text("0123.-e/", max_size=5),
    )
)
def test_any_address_is_read_or_refused_in_words(parts):
    try:
        address = read("&".join(["model=herd", *map("=".join, parts.items())]))
    except em.EpimesaError as refusal:
        assert str(refusal).endswith(".")
    else:
        assert read(address.query("run")).query("run") == address.query("run")


def test_back_restores_the_settings_and_turning_a_page_keeps_the_run():
    app = app_with(Plain, "herd")
    app.go_to("")
    assert app.new_query() is None  # or Back would never get past the first page
    app.player.set(field(app.player, "people"), 50)
    assert app.new_query() == "model=Plain&seed=3&people=50"
    play_to(app.player, 2)
    before = app.new_query()
    app.turn_to("gallery")
    assert app.new_query() == "page=gallery"
    app.go_to(before)
    assert (app.page, settle(app.player).frame.t) == ("run", 2)
    app.go_to("")
    assert (settle(app.player).run.people, len(app.player.earlier_runs)) == (300, 1)
    app.go_to("model=herd&size=1e9")
    assert app.message.startswith("This link cannot be followed") and app.model == "Plain"


def is_answered(host, origin=None, listening_on="127.0.0.1", allowed=(), kind="websocket"):
    """The guard in front of a stand-in, with no socket."""
    reached = []

    async def application(scope, receive, send):
        reached.append(scope)

    async def send(message):
        pass

    headers = [
        (name, each.encode()) for name, each in [(b"host", host), (b"origin", origin)] if each is not None
    ]
    asyncio.run(
        OwnSiteOnly(application, listening_on, allowed)({"type": kind, "headers": headers}, None, send)
    )
    return bool(reached)


@pytest.mark.parametrize("kind", ["http", "websocket"])
def test_only_the_apps_own_site_is_answered(kind):
    for host in ("127.0.0.1:8765", "LOCALHOST:9000", "[::1]:8765"):
        assert is_answered(host, kind=kind) and is_answered(host, f"http://{host}", kind=kind)
    for host in (None, "", "other.example:8765", "localhost.other.example", "other.example@localhost", "["):
        assert not is_answered(host, kind=kind) and not is_answered(host, f"http://{host}", kind=kind)
    for origin in (
        "http://other.example",
        "null",
        "",
        "http://127.0.0.1:9999",
        "http://127.0.0.1:8765.example",
    ):
        assert not is_answered("127.0.0.1:8765", origin, kind=kind)


def test_a_class_on_the_network_and_a_proxy_are_let_in():
    for host in ("192.0.2.7:8765", f"{socket.gethostname()}:8765"):
        assert is_answered(host, f"http://{host}", listening_on="0.0.0.0")
    assert not is_answered("192.0.2.7:8765")
    assert not is_answered("other.example", listening_on="0.0.0.0")
    for host in ("lab.example", "localhost:8765"):
        assert is_answered(host, "https://lab.example", allowed=["lab.example"])
        assert not is_answered(host, "https://other.example", allowed=["lab.example"])


def test_a_link_to_a_model_opens_its_run_where_the_app_opens_on_the_gallery():
    app = AppState([Configuration.of("herd"), Configuration.of("seal-virus")], None, PAGES)
    app.go_to("model=seal-virus")
    assert (app.page, settle(app.player).config.name) == ("run", "seal-virus")
    app.go_to("")
    assert app.page == "gallery"
