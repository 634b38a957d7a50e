"""What the pictures hold, read back from their paths and pixels."""

import base64
import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import epimesa as em
from epimesa.app.views import view_of
from epimesa.app.views.curves import chart_info, curves
from epimesa.app.views.view import Pick
from epimesa.plotting.style import VERMILION
from epimesa.scenarios import SealVirus

SIR = em.SIR(beta=2, gamma=0.5)


def shape(picture, name):
    return next(each for each in picture.shapes if each["name"] == name)


def points(picture, name):
    """As shares of the width and height."""
    numbers = re.findall(r"-?\d+\.\d", shape(picture, name)["attributes"]["d"])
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
    result = model.run(40)
    picture = curves(result, 40, chart_info(model), hidden={"S", "I", "H", "D"})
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
