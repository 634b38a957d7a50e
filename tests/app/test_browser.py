"""The app in Chromium. Every test also fails on a console error, a request that leaves loopback, or a server error."""

import contextlib
import http.client
import io
import os
import re
import socket
from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import epimesa as em
from epimesa.app.limits import LARGEST_UPLOAD
from epimesa.plotting.style import BLUE, GREEN, VERMILION
from epimesa.scenarios import SCENARIOS, BoardingSchool
from epimesa.scenarios.boarding_school import IN_BED
from tests.app.browser import CHROMIUM, LAPTOP, Tab, chromium, read_log, running, serving, wait_for_port

pytestmark = [pytest.mark.browser, pytest.mark.slow]

SCHOOL = BoardingSchool.title
MARKUP = "<img src=x onerror=alert(1)>"
PICTURES = {
    "panic-chain": ["front", "space-time"],
    "panic-network": ["cities"],
    "teleport": ["torus"],
    "contact-network": ["network"],
    "adaptive-network": ["network"],
    "town": ["clusters"],
    "age-groups": ["groups", "matrix"],
}
WITHOUT_EQUATIONS = ("adaptive-network", "town")


@pytest.fixture(scope="module")
def context():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "No chromium on PATH; apt-get install chromium."
        )
    with chromium() as browser:
        yield browser.new_context(viewport=LAPTOP)


@pytest.fixture(scope="module")
def server(context, cdn):
    own = [f"tests/app/models.py:{name}" for name in ("Plain", "Faulty", "Slow", "Recording", "Scheduled")]
    with serving(*own, SOLARA_ASSETS_CDN=cdn.address) as (address, process, log):
        yield address, process, log
    assert process.returncode == 0  # Ctrl-C is the ordinary way to end


@pytest.fixture(scope="module")
def shared_tab(context, server):
    return Tab(context, server[0])


@pytest.fixture
def tab(shared_tab, server, cdn):
    shared_tab.problems.clear()
    yield shared_tab
    assert (shared_tab.problems, cdn.asked, read_log(server[2])) == ([], [], "")


def expect_time(tab, time):
    expect(tab(".clock")).to_have_text(re.compile(rf"t = {time}(\.0)?( |$)"))


def play_to(tab, until):
    tab.type("until", str(until))
    tab.entry("speed").select_option("300 steps/s")
    tab.press("Play")
    expect_time(tab, until)


def step_to(tab, time, steps):
    for _ in range(steps):
        tab.press("Step")
    expect_time(tab, time)


def test_it_listens_on_loopback_and_talks_to_nobody_else(tab, server):
    connections = psutil.Process(server[1].pid).net_connections()
    assert [each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN] == ["127.0.0.1"]
    assert {each.raddr.ip for each in connections if each.raddr} <= {"127.0.0.1"}


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_draws_the_run_that_python_gives(tab, name):
    scenario, until = SCENARIOS[name], 10
    tab.press("Gallery")
    expect(tab(".em-card").filter(has_text=scenario.title)).to_contain_text(scenario.look_for)
    tab.open(scenario.title)
    play_to(tab, until)
    expected = scenario(rng=int(tab.entry("seed").input_value())).run(until).counts.iloc[-1].to_dict()
    assert tab.counts() == expected
    if name in WITHOUT_EQUATIONS:
        expect(tab(".em-curves figcaption")).to_contain_text("No equations are drawn.")
    else:
        expect(tab.shape("curves", "I (ODE)")).to_be_attached()
        expect(tab(".r0")).to_have_text(re.compile(r"R₀ = \d"))
    assert tab.pixels_of('[data-picture="curves"] .em-plot', BLUE) > 200
    pictures = PICTURES.get(name, ["crowd"])
    assert tab(".em-world figure").evaluate_all("all => all.map(each => each.dataset.picture)") == pictures
    # So early, the infected are less than a pixel of a group's bar.
    assert tab.pixels_of(".em-world .em-plot", BLUE if pictures[0] == "groups" else VERMILION) > 0
    if pictures[0] in ("crowd", "network") and sum(expected.values()) < 5000:
        assert {
            each: tab.shape(pictures[0], each).get_attribute("d").count("M") for each in expected
        } == expected


def test_a_layers_weight_is_a_slider_that_the_matrix_and_a_link_follow(tab):
    tab.open(SCENARIOS["age-groups"].title)
    step_to(tab, 1, 1)
    among_children = tab('[data-picture="matrix"] .em-value').first
    expect(among_children).to_have_text("9.7")
    tab('[data-entry="school"] input[type="range"]').press("Home")
    expect(among_children).to_have_text("3.7")
    expect(tab.page).to_have_url(re.compile("school=0"))
    tab.page.reload()
    expect(among_children).to_have_text("3.7")
    tab.entry("plot").select_option("infections by layer")
    expect(tab('.em-curves [data-state="school"]')).to_be_visible()


def test_steering_is_marked_and_the_downloads_repeat_it(tab):
    tab.open(SCHOOL)
    expect(tab(".r0")).to_have_text("R₀ = 3.70")
    assert tab.shape("curves", "in_bed (data)").get_attribute("d").count("M") == len(IN_BED)
    tab.type("infected", "20")
    tab.entry("scheduler").select_option("Next reaction")
    step_to(tab, 0.3, steps=3)
    tab('[data-entry="gamma"] [type=range]').fill("0.9")
    expect(tab(".r0")).to_have_text("R₀ = 1.85")
    step_to(tab, 0.5, steps=2)
    tab.press("Vaccinate")
    play_to(tab, 6)
    expect(tab(".em-mark")).to_have_text(["gamma = 0.9", "vaccinate 30%"])
    assert tab(".em-mark").first.get_attribute("style") == "left: 5%;"

    counts, script = pd.read_csv(io.BytesIO(tab.download("Counts")), index_col="time"), tab.download("Python")
    exec(script, namespace := {})
    assert isinstance(namespace["model"].scheduler, em.NextReaction)
    assert list(counts) == ["S", "I", "R", "vaccinated", "new cases a day", "R(t)"]
    vaccinated, counts = counts["vaccinated"].iloc[-1], counts[["S", "I", "R"]]
    pd.testing.assert_frame_equal(namespace["result"].counts, counts)
    shown = tab.counts()
    assert (
        tab.shape("crowd", "vaccinated").get_attribute("d").count("M")
        == shown.pop("vaccinated")
        == vaccinated
        > 100
    )
    assert counts.iloc[-1].to_dict() == shown
    assert tab.download("Figure").startswith(b"\x89PNG")

    tab(".em-world .em-plot").click()
    expect(tab(".em-details")).to_contain_text("time_in_state")
    person = namespace["model"].population.to_frame().loc[int(tab.entry("agent").input_value())]
    expect(tab(".em-details")).to_contain_text(f"state{person.state}time_in_state{person.time_in_state:.4g}")
    expect(tab.shape("crowd", "picked")).to_be_attached()
    tab('.em-legend [data-state="S"]').click()
    expect(tab.shape("curves", "S")).to_have_count(0)
    tab.press("Reset")
    expect_time(tab, 0)
    expect(tab(".em-mark")).to_have_count(0)


def test_an_experiment_plays_beside_its_baseline_with_values_on_hover(tab):
    tab.press("Gallery")
    expect(tab(".em-card img")).not_to_have_count(0)
    tab.press("Halve the infection rate")
    expect(tab('.em-notes [data-run="1"]')).to_contain_text("Infection rate for each pair = 0.00218: peak of")
    tab.entry("speed").select_option("300 steps/s")
    expect_time(tab, 30)
    tab(".em-curves .em-plot").hover()
    row = tab(".em-hover tr").first.locator("th").first
    time = float(row.inner_text().removeprefix("t = "))
    for source, beta in [("run", 0.00109), ("1", 0.00218)]:
        counts = BoardingSchool(beta=beta, infected=10, report_every=0.1, rng=3).run(30).counts.loc[time]
        expect(tab(f'.em-hover [data-source="{source}"] td')).to_have_text(list(map(str, counts)))
    tab.entry("is_log").check()
    expect(tab(".em-curves .em-y-tick")).to_have_text(["1", "10", "100", "1000"])
    tab.entry("plot").select_option("R(t)")
    expect(tab.shape("curves", "R(t) (run 1)")).to_be_attached()
    assert tab.download("Figure").startswith(b"\x89PNG")
    tab.press("Clear earlier runs")
    expect(tab.shape("curves", "R(t) (run 1)")).to_have_count(0)


def test_reload_back_and_a_shared_link(tab, context, server):
    tab.open(SCHOOL)
    expect(tab.page).to_have_title(f"{SCHOOL} · epimesa")
    tab.type("infected", "20")
    tab.press("Next seed")
    expect(tab.page).to_have_url(f"{server[0]}?model=boarding-school&seed=4&infected=20")
    tab.page.reload()
    step_to(tab, 0.1, steps=1)
    assert (
        tab.counts()
        == BoardingSchool(infected=20, report_every=0.1, rng=4).run(0.1).counts.iloc[-1].to_dict()
    )
    tab.page.go_back()
    expect(tab.entry("seed")).to_have_value("3")
    tab.page.go_back()
    expect(tab.entry("infected")).to_have_value("1")
    tab.page.go_forward()
    expect(tab.entry("infected")).to_have_value("20")
    tab.page.goto(f"{server[0]}?model={MARKUP}")
    expect(tab(".em-message")).to_contain_text(f"This link cannot be followed. Unknown model '{MARKUP}'")


def test_each_pages_address_follows_its_own_settings(tab, server):
    tab.open("Plain")
    step_to(tab, 1, steps=1)
    tab.type("beta", "0.5")
    tab.type("gamma", "0.2")
    expect(tab.page).to_have_url(f"{server[0]}?model=Plain&seed=3&beta=0.5&gamma=0.2")
    tab.press("Ensemble")
    tab.entry("repeat").uncheck()
    expect(tab(".em-changes")).to_contain_text("leave out")
    expect(tab.entry("beta")).to_have_value("0.9")
    expect(tab.page).to_have_url(f"{server[0]}?page=ensemble&model=Plain&seed=3")
    tab.press("Policies")
    expect(tab.button("Add one")).to_be_visible()
    tab.type("until", "8")
    tab.press("Compare the policies")
    expect(tab(".em-main")).to_contain_text("infected people at t = 8")
    expect(tab.page).to_have_url(f"{server[0]}?page=policies&model=Plain&seed=3&until=8")


def test_keys_and_scheduled_interventions(tab):
    tab.open("Scheduled")
    step_to(tab, 2, steps=2)
    expect(tab.entry("beta")).to_have_value("0.45")
    expect(tab(".r0")).to_have_text("R₀ = 1.50")
    for _ in range(4):
        tab('[data-entry="gamma"] [type=range]').press("ArrowRight")
    expect(tab(".em-mark")).to_have_text(["beta = 0.45", "gamma = 0.34"])
    tab.entry("speed").select_option("1 step/s")
    tab.page.keyboard.press("Space")
    expect(tab.button("Pause")).to_be_visible()
    tab.page.keyboard.press("Space")
    expect(tab.button("Play")).to_be_visible()


def test_features_and_reporters_on_a_phone(tab):
    tab.page.set_viewport_size({"width": 390, "height": 844})
    tab.open("Recording")
    play_to(tab, 5)
    tab.entry("colour").select_option("masked")
    tab.entry("plot").select_option("ill")
    expect(tab(".em-world .em-legend button")).to_have_text(
        [re.compile(r"no\s+\d+"), re.compile(r"yes\s+\d+")]
    )
    tab.wait_until_idle()
    expect(tab(".em-curves .em-y-label")).to_have_text("ill")
    assert "ill" in pd.read_csv(io.BytesIO(tab.download("Counts")))
    assert len(pd.read_csv(io.BytesIO(tab.download("Agents")))) == 5 * 300
    widths = tab(".em-main, .em-side, .em-bar").evaluate_all("all => all.map(each => each.scrollWidth)")
    tab.page.set_viewport_size(LAPTOP)
    assert max(widths) <= 390


def test_another_site_is_refused(server):
    def status(path, **headers):
        connection = http.client.HTTPConnection(urlsplit(server[0]).netloc)
        connection.request("GET", path, headers=headers)
        with contextlib.closing(connection):
            return connection.getresponse().status

    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    assert (status("/"), status("/", Host="other.example")) == (200, 403)
    assert status("/jupyter/api/kernels/1/channels", Origin="http://other.example", **upgrade) == 403


def test_two_tabs_do_not_share_a_model(tab, context, server):
    tab.open("Plain")
    other = Tab(context, server[0])
    step_to(other, 1, steps=1)
    other.type("beta", "0.1")
    expect(other(".em-mark")).to_have_count(1)
    tab.page.bring_to_front()
    step_to(tab, 2, steps=2)
    assert (tab.entry("beta").input_value(), tab(".em-mark").count()) == ("0.9", 0)
    expect_time(other, 1)
    assert other.problems == []
    other.page.close()


def test_top_speed_never_freezes(tab):
    tab.open(SCENARIOS["teleport"].title)
    tab.entry("setting").select_option("strong")
    expect(tab.entry("until")).to_have_value("1000")
    tab.entry("speed").select_option("300 steps/s")
    tab.press("Play")
    expect_time(tab, r"\d\d+")
    tab.press("Pause")
    tab.press("Play")
    expect_time(tab, 1000)
    seed = int(tab.entry("seed").input_value())
    assert (
        tab.counts() == SCENARIOS["teleport"](setting="strong", rng=seed).run(1000).counts.iloc[-1].to_dict()
    )


def test_mistakes_become_messages_and_the_page_goes_on(tab):
    tab.open("Plain")
    expect(tab(".em-main")).to_contain_text("A class with <b>no</b> controls.")
    tab.type("beta", MARKUP)
    expect(tab(".em-message")).to_contain_text(MARKUP)
    tab.type("people", "3")
    expect(tab(".em-message")).to_contain_text("-7")
    tab.type("people", "50")
    step_to(tab, 1, steps=1)
    expect(tab(".em-message")).to_have_count(0)
    assert sum(tab.counts().values()) == 50
    tab.open("Faulty")
    tab.press("Play")
    expect(tab(".em-message")).to_contain_text("ZeroDivisionError: division by zero (models.py, line")
    tab.press("Reset")
    step_to(tab, 1, steps=1)


def test_the_ensemble_shows_how_many_die_out(tab):
    tab.open(SCHOOL)
    tab.press("Ensemble")
    tab.press("Run the ensemble")
    share = float(re.match(r"([\d.]+)% of 1,000", tab(".em-findings h2").inner_text())[1]) / 100
    branching = 0.45 / (0.00218 * 762)
    assert share == pytest.approx(branching, abs=4 * (branching * (1 - branching) / 1000) ** 0.5)
    assert min(tab.pixels_of('img[alt="states"]', colour) for colour in (BLUE, VERMILION, GREEN)) > 100


def test_policies_are_compared(tab):
    tab.open("Plain")
    tab.press("Policies")
    tab.type("runs", "50")
    tab.type("percent A of Plain", "90")
    tab.press("Compare the policies")
    expect(tab(".em-findings h2")).to_contain_text("Policy A leaves the fewest infections")
    expect(tab(".em-findings td:first-child")).to_have_text(
        ["no policy", "A: vaccinate 90% at 4", "B: beta = 0.45 from 4"]
    )
    assert tab.pixels_of('img[alt="curves"]', BLUE) > 100


def test_long_work_shows_progress_and_can_be_cancelled(tab):
    tab.open("Slow")
    tab.press("Ensemble")
    tab.press("Run the ensemble")
    expect(tab(".em-progress")).to_have_text(re.compile(r"Running: [1-9]\d* of 1,000 runs"))
    tab.press("Run")
    step_to(tab, 1, steps=1)
    tab.press("Ensemble")
    tab.press("Cancel")
    expect(tab.page.get_by_role("status")).to_have_text("Cancelled.")


def test_the_radius_slider_gives_beta(tab):
    tab.press("β and radius")
    tab('[data-entry="radius"] [type=range]').fill("0.0025")
    expect(tab(".em-findings h2")).to_contain_text("r = 0.0025")
    beta = em.beta_from_radius(0.0025, gamma=0.3, s0=29_900, i0=100, around="peak")
    expect(tab(".em-findings tr").filter(has_text="around the peak")).to_contain_text(f"{beta:.5g}")
    assert tab.pixels_of('img[alt="correspondence"]', VERMILION) > 100


def test_calibration_from_an_upload(tab, tmp_path):
    def upload(name, content):
        tab.entry("file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})

    tab.open(SCHOOL)
    tab.press("Calibration")
    upload("paper.csv", b"%PDF-1.4")
    expect(tab(".em-message")).to_contain_text("PDF")
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(LARGEST_UPLOAD + 1)
    tab.entry("file").set_input_files(huge.name)
    expect(tab(".em-message")).to_contain_text("limit of 50 MB")
    rows = "".join(f"{day};{count}\n" for day, count in enumerate(IN_BED))
    upload(f"{MARKUP}.csv", f"Day;{MARKUP}\n{rows}".encode() + b"\n" * 1_200_000)  # sent in two pieces
    expect(tab(".em-file-name")).to_have_text(f"{MARKUP}.csv")
    expect(tab(".em-findings th").nth(1)).to_have_text(MARKUP)
    tab.press("Fit")
    expect(tab(".em-findings h2")).to_have_text(re.compile(r"beta = 0\.0021[78]\d*, gamma = 0\.4[45]"))
    assert tab.pixels_of('img[alt="states"]', GREEN) > 100
    assert tab(".em-app img").count() == 6
    assert len(pd.read_csv(io.BytesIO(tab.download("draws.csv")))) == 4 * 5000
    tab.press("Run the agents with this fit")
    expect(tab("h1")).to_have_text(f"{SCHOOL}, fitted")
    expect(tab.entry("beta")).to_have_value(re.compile(r"0\.0021[78]"))
    assert tab.shape("curves", f"{MARKUP} (data)").get_attribute("d").count("M") == len(IN_BED)
    tab.page.go_back()
    expect(tab(".em-findings h2")).to_contain_text("(90% interval 3.")


def test_without_assets_or_a_network_it_says_what_to_install(context, cdn, tmp_path):
    with serving(SOLARA_ASSETS_CDN=cdn.address, SOLARA_ASSETS_PROXY_CACHE_DIR=str(tmp_path)) as (address, *_):
        tab = Tab(context, address)
        expect(tab("pre")).to_have_text('pip install "epimesa[offline]"')
        tab.page.close()
    assert cdn.asked
    cdn.asked.clear()


def test_the_views_work_inside_solara_viz(context, cdn):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = f"-m solara run examples/solara_viz.py --host 127.0.0.1 --port {port} --no-open --production"
    quiet = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False", "SOLARA_ASSETS_CDN": cdn.address}
    with running(*command.split(), "--no-check-version", **quiet) as (address, *_):
        wait_for_port(port)
        tab = Tab(context, address)
        expect(tab.shape("curves", "I (ODE)")).to_be_attached()
        expected = BoardingSchool(infected=5, rng=1).run(2).counts
        for time in (1, 2):
            tab.press("Step")
            expect(tab('.em-legend [data-state="S"] b')).to_have_text(str(expected["S"][time]))
        assert tab.shape("crowd", "I").get_attribute("d").count("M") == expected["I"][2]
        assert tab.pixels_of('[data-picture="crowd"]', BLUE) > 1000
        assert tab.problems == []
        tab.page.close()
