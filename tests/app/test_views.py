"""What the pictures hold, read back from their paths and pixels."""

import base64
import io
import re
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import epimesa as em
from epimesa.app.figures import draw_marks, png_of
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.live_run import LiveRun
from epimesa.app.views import view_of
from epimesa.app.views.curves import Chart, ChartOptions
from epimesa.app.views.diagram import diagram_of, state_names
from epimesa.app.views.measures import Measures
from epimesa.app.views.view import Pick
from epimesa.plotting.style import GREEN, PALETTE, PURPLE, STATE_COLOURS, VERMILION
from epimesa.scenarios import SealVirus, Town
from tests.app.models import Recording, Scheduled

SIR = em.SIR(beta=2, gamma=0.5)


def shape(picture, name):
    return next(each for each in picture.shapes if each["name"] == name)


def points(picture, name):
    """As shares of the width and height."""
    numbers = re.findall(r"-?\d+\.\d", re.sub(r"a.*?z", "", shape(picture, name)["attributes"]["d"]))
    return np.array(numbers, float).reshape(-1, 2) / 1000 * (1, -1) + (0, 1)


def pixels(picture, name):
    png = base64.b64decode(shape(picture, name)["image"].partition(",")[2])
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGBA"))


def draw(model, until=10, picked=None):
    return view_of(model).pictures(model.result, until, picked)


def torus(size, x, y):
    rng = np.random.default_rng(1)
    people = pd.DataFrame({"state": ["I"] + ["S"] * (size - 1), "x": rng.random(size), "y": rng.random(size)})
    people.loc[0, ["x", "y"]] = x, y
    return em.EpidemicModel(SIR, population=people, world=em.Torus(0.1), scheduler=em.FixedStep(1))


def test_the_radius_wraps_round_the_torus_and_a_click_finds_the_agent():
    model = torus(50, 0.95, 0.25)
    (picture,) = draw(model)
    assert points(picture, "radius") == pytest.approx(np.array([[-0.05, 0.25], [0.95, 0.25]]))
    assert shape(picture, "radius")["attributes"]["stroke-width"] == 200
    view = view_of(model)
    assert dict(view.details(view.pick(0, 0.951, 0.25)).values).items() >= {("state", "I"), ("x", "0.95")}


def test_a_large_torus_is_an_image_with_the_infected_where_they_are():
    image = pixels(draw(torus(6000, 0.75, 0.25))[0], "people")
    rows, columns = np.nonzero((image[..., :3] == list(bytes.fromhex(VERMILION[1:]))).all(axis=2))
    assert (columns.mean() / len(image), 1 - rows.mean() / len(image)) == pytest.approx(
        (0.75, 0.25), abs=0.005
    )


def test_people_keep_their_seats_in_a_crowd():
    model = em.EpidemicModel(SIR, {"S": 90, "I": 10}, rng=1)
    view = view_of(model)
    before = {tuple(each) for each in points(view.pictures(model.result, 9, None)[0], "I")}
    model.move("I", "R", 10)
    assert {tuple(each) for each in points(view.pictures(model.result, 9, None)[0], "R")} == before
    assert len(before) == 10


def test_a_chain_is_drawn_in_its_own_order_and_makes_no_rows():
    graph = nx.Graph([("c", "d"), ("a", "b"), ("b", "c"), ("e", "f"), ("d", "e")])
    model = em.EpidemicModel(em.SIR(0, 0), {"I": {"b": 40}}, world=em.Cities(graph, 100), rng=1)
    model.run(5)
    front, space_time = draw(model)
    assert points(front, "I")[:, 1] * front.y.high == pytest.approx([0, 40, 0, 0, 0, 0], abs=0.1)
    assert (pixels(space_time, "infected")[..., 3] > 0).tolist() == [[False, True] + [False] * 4] * 6
    assert shape(space_time, "infected")["attributes"]["height"] == 500
    view = view_of(model)
    assert view.details(view.pick(0, 0.25, 0.5)).title == "City b"
    assert not model._simulation.tracked


def test_cities_are_where_their_positions_say():
    graph = nx.complete_graph(["west", "north", "east"])
    nx.set_node_attributes(graph, {"west": (0, 0), "north": (1, 2), "east": (2, 0)}, "pos")
    model = em.EpidemicModel(SIR, {"I": {"north": 5}}, world=em.Cities(graph, 100))
    view = view_of(model)
    details = view.details(view.pick(0, 0.5, 0.9))
    assert (details.title, dict(details.values)["I"]) == ("City north", "5")
    assert [shape(draw(model)[0], state)["attributes"]["d"].count("Z") for state in "SIR"] == [3, 1, 0]


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1), nx.empty_graph(9), nx.star_graph(30), nx.DiGraph([(0, 1)])]
)
def test_odd_networks_are_drawn_with_nobody_hidden(graph):
    (picture,) = draw(em.EpidemicModel(SIR, {"I": len(graph)}, world=em.ContactNetwork(graph)))
    drawn = points(picture, "I")
    assert len(np.unique(drawn.round(2), axis=0)) == len(graph) and (abs(drawn - 0.5) < 0.5).all()
    assert draw(em.EpidemicModel(SIR, {"I": {0: 1}}, world=em.Cities(graph, 10)))[0].shapes


def test_reactions_and_empty_crowds_are_drawn():
    dimers = em.EpidemicModel(em.Reactions(em.Reaction({"P": 2}, {"P2": 1}, rate=0.1)), {"P": 70})
    assert len(points(draw(dimers)[0], "P")) == 70
    nobody = em.EpidemicModel(SIR, {"S": 0})
    assert len(points(draw(nobody)[0], "S")) == 0 and view_of(nobody).pick(0, 0.5, 0.5) is None
    assert "not in the population" in view_of(nobody).details(Pick(person=7)).title


def test_curves_show_what_the_data_measure():
    model = SealVirus(rng=1)
    measures, result = Measures(model), model.run(40)
    options = ChartOptions(hidden=frozenset("SIHD"))
    picture = Chart(measures.info, options, 40, measures.of_run(result)).picture()
    (name,) = [
        each["name"] for each in picture.shapes if "data" not in each["name"] and each["name"] != "filling"
    ]
    deaths = result.counts["D"]
    assert points(picture, name)[-1] * (40, picture.y.high) == pytest.approx(
        (40, deaths[40] - deaths[35]), abs=0.05
    )
    assert points(picture, "simulated_deaths (data)")[:, 1] * picture.y.high == pytest.approx(
        model.data.iloc[:8, 0], abs=0.05
    )


def key(picture):
    return {each["name"]: int(each["count"].replace(",", "")) for each in picture.legend}


def test_people_are_coloured_by_any_feature():
    run = LiveRun(Configuration(Recording))
    people = run.model.population.to_frame()
    assert run.features == ("time_in_state", "age", "masked")
    run.colour_by("masked")
    (picture,) = run.frame().pictures
    assert len(points(picture, "yes")) == key(picture)["yes"] == people["masked"].sum()
    run.colour_by("age")
    bands = np.histogram(people["age"], [0, 20, 40, 60, 80])[0].tolist()
    assert key(run.frame().pictures[0]) == dict(
        zip(["0 to 20", "20 to 40", "40 to 60", "60 to 80"], bands, strict=True)
    )
    run.colour_by("time_in_state")
    for _ in range(3):
        assert sum(key(run.frame().pictures[0]).values()) == 300
        run.advance(3)


def test_the_pies_of_cities_show_a_feature_too():
    people = pd.DataFrame(
        {"state": "S", "city": [0, 0, 1, 2], "job": pd.Categorical(["nurse", "cook", "cook", "cook"])}
    )
    view = view_of(em.EpidemicModel(SIR, population=people, world=em.Cities(nx.complete_graph(3), 2)))
    view.colour_by("job")
    (picture,) = view.pictures(view.model.result, 1, None)
    assert [shape(picture, job)["attributes"]["d"].count("Z") for job in ("nurse", "cook")] == [1, 3]


def test_the_vaccinated_have_a_colour_for_as_long_as_they_are_immune():
    run = LiveRun(Configuration(Scheduled, {"waning": True}), 200)
    while run.frame().vaccinated is None:
        run.advance()
    frame = run.frame()
    (picture,), (state, number) = frame.pictures, frame.vaccinated
    assert shape(picture, "vaccinated")["attributes"]["stroke"] == PURPLE and state == "R"
    assert len(points(picture, "vaccinated")) == number == frame.counts["R"] - len(points(picture, "R")) > 50
    run.advance(200)
    assert run.frame().vaccinated == ("R", 0)


@pytest.mark.parametrize("options", [{"track_agents": False}, {"world": em.Cities(nx.path_graph(8), 125)}])
def test_the_vaccinated_are_shown_in_counts_and_in_cities(options):
    initial = {} if "world" in options else {"S": 1000}
    run = LiveRun(Configuration.of(em.EpidemicModel(SIR, initial, rng=1, **options)))
    run.vaccinate(0.3)
    run.advance()
    frame = run.frame()
    assert frame.vaccinated == ("R", frame.counts["R"]) and len(points(frame.pictures[0], "vaccinated"))


def test_among_30_000_the_infected_and_the_recovered_stand_out():
    initial = {"S": 29_000, "I": 500, "R": 500}
    image = pixels(
        draw(em.EpidemicModel(SIR, initial, world=em.Torus(0.001), scheduler=em.FixedStep(1)))[0], "people"
    )
    is_strong = image[..., :3].min(axis=2) < 150
    infected, recovered = (
        (image[..., :3] == list(bytes.fromhex(each[1:]))).all(axis=2).sum() for each in (VERMILION, GREEN)
    )
    assert is_strong.sum() == infected + recovered and infected > 18 * 500 and recovered > 7 * 500


def test_a_hub_is_large_and_shows_its_contacts():
    model = em.EpidemicModel(SIR, {"I": [0], "R": [1, 2]}, world=em.ContactNetwork(nx.star_graph(9)))
    hub, leaf = (Pick(person=int(each)) for each in model.population["unique_id"][:2])
    (picture,) = draw(model, picked=hub)
    large, small = (
        float(re.search(r"a([\d.]+)", shape(picture, each)["attributes"]["d"])[1]) for each in "IS"
    )
    assert large > 2 * small
    assert shape(picture, "contacts")["attributes"]["d"].count("L") == 9
    assert [dict(view_of(model).details(each).values)["contacts"] for each in (hub, leaf)] == [
        "9 (7 S, 2 R)",
        "1 (1 I)",
    ]


def test_the_diagram_follows_the_disease_and_keeps_text_as_text():
    disease = em.Disease(
        em.Infection("S", "E", by="I", rate="beta"),
        em.Transition("E", {"I": 0.7, "<b>mild</b>": 0.3}, after=em.Fixed(2)),
        em.Transition("I", "H", rate=0.1),
        em.Transition("H", "S", rate="omega"),
        params={"beta": 1, "omega": 1},
    )
    diagram = diagram_of(disease, state_names(disease, {"H": "in hospital"}))
    svg = ElementTree.fromstring(base64.b64decode(diagram.source.partition(",")[2]))
    assert {"susceptible", "exposed", "infectious", "in hospital", "<b>mild</b>", "omega"} <= set(
        svg.itertext()
    )
    assert sum("marker-end" in each.attrib for each in svg) == 5
    assert diagram.description.endswith("H (in hospital) to S (susceptible): omega")


def test_features_and_other_curves_never_take_a_states_colour():
    jobs = pd.Categorical(list("abcdefghij"))
    people = pd.DataFrame(
        {"state": ["S"] * 9 + ["I"], "job": jobs, "age": np.arange(10.0), "masked": [True, False] * 5}
    )
    run = LiveRun(Configuration.of(em.EpidemicModel(SIR, population=people, record={"years": "age"})))
    run.advance()
    used = []
    for feature in ("job", "age", "masked"):
        run.colour_by(feature)
        used.append([each["colour"] for each in run.frame().pictures[0].legend])
        assert len(set(used[-1])) == len(used[-1]) > 1
    frame = run.frame()
    for plot in ("years", "new cases", "R(t)"):
        used.append([Chart(frame.info, ChartOptions(plot), 1, frame.plots).lines[0].colour])
    of_states = {each.upper() for each in (*PALETTE, *STATE_COLOURS.values())}
    assert of_states.isdisjoint(each.upper() for colours in used for each in colours)


def test_the_towns_diagram_fits_beside_the_title_with_its_shares():
    disease = Town(size=200).disease
    diagram = diagram_of(disease, state_names(disease, Town.state_names))
    svg = ElementTree.fromstring(base64.b64decode(diagram.source.partition(",")[2]))
    assert {"share 0.7", "share 0.3", "infectious without", "symptoms"} <= set(svg.itertext())
    assert int(svg.get("width")) == round(diagram.width) < 650  # a laptop has about 600 pixels for it


def test_the_texts_of_marks_in_a_figure_do_not_touch():
    marks = [
        (10, "beta = 0.1"),
        (10, "vaccinate 30%"),
        (12, "gamma = 0.25"),
        (60, "school = 0"),
        (99, "work = 0"),
    ]
    boxes = []

    def draw(ax):
        ax.set_xlim(0, 100)
        draw_marks(ax, marks)
        ax.figure.draw_without_rendering()
        boxes.extend(each.get_window_extent() for each in ax.texts)
        assert all(ax.bbox.x0 < each.x0 and each.x1 < ax.bbox.x1 for each in boxes)

    png_of(draw)
    assert [each.count_overlaps(boxes) for each in boxes] == [1] * len(marks)
