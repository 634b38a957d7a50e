"""Groups, layers, clusters and changing edges in the app, against what the library says of the same run."""

import re

import numpy as np
import pandas as pd
import pytest

import epimesa as em
from epimesa.app.pages.calibration import CalibrationPage
from epimesa.app.pages.ensemble import EnsemblePage
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.live_run import LiveRun
from epimesa.app.views import view_of
from epimesa.app.views.measures import ATTACK_RATES, BY_LAYER, INFECTED_BY_GROUP
from epimesa.app.views.view import Pick
from epimesa.experiments.take_off import take_off
from tests.app.playing import app_with, findings_of
from tests.app.test_views import SIR, draw, points, shape


def run_of(name, steps, **settings):
    run = LiveRun(Configuration.of(name).with_settings(settings))
    run.advance(steps)
    return run


def boxes(picture, name):
    """Left, top, right and bottom, as shares of the width and height."""
    numbers = np.array(re.findall(r"-?\d+\.\d", shape(picture, name)["attributes"]["d"]), float)
    return numbers.reshape(-1, 5)[:, :4] / 1000 * (1, -1, 1, -1) + (0, 1, 0, 1)


def linked(view, name):
    """The pairs of rows that a shape's lines join."""
    (picture,) = view.pictures(view.model.result, 10, None)
    ends = np.array(re.findall(r"\d+", shape(picture, name)["attributes"]["d"]), float).reshape(-1, 1, 2)
    rows = ((ends / 1000 * (1, -1) + (0, 1) - view._points) ** 2).sum(axis=2).argmin(axis=1)
    return {frozenset(pair) for pair in rows.reshape(-1, 2).tolist()}


def test_groups_show_the_attack_rates_and_curves_of_the_run_that_python_gives():
    run = run_of("age-groups", 60, size=2000)
    frame, expected = run.frame(), run.config.build().run(60)
    bars = frame.pictures[0]
    heights = boxes(bars, "attack rate")[:, 3] * bars.y.high
    assert heights == pytest.approx(100 * expected.attack_rates.to_numpy(), abs=0.02)
    old = expected.by_group.xs("65+", level="group")
    infected = 100 * (old["E"] + old["I"]) / old.iloc[0].sum()
    assert frame.plots[INFECTED_BY_GROUP]["65+"].values == pytest.approx(infected.to_numpy())
    assert frame.plots[ATTACK_RATES]["65+"].values[-1] == pytest.approx(100 * expected.attack_rates["65+"])
    run.pick_at(0, 0.9, 0.5)
    assert run.frame().details.title == "Group 65+"


def test_the_matrix_has_the_person_exposed_in_its_rows_and_follows_the_weights():
    world = em.Groups({"a": 10, "b": 0}, {"home": [[1, 2], [3, 4]], "work": [[0, 10], [0, 0]]})
    model = em.EpidemicModel(SIR, {"I": {"a": 1}}, world=world, params={"work": 0.5})
    cells = {(each["y"], each["x"]): each["text"] for each in draw(model)[1].labels}
    assert cells == {(25, 25): "1", (25, 75): "7", (75, 25): "3", (75, 75): "4"}


@pytest.mark.parametrize("name", ["town", "age-groups"])
def test_infections_by_layer_add_up_and_stop_where_the_weight_is_zero(name):
    run = run_of(name, 30, size=2000)
    assert run.frame().result.counts.equals(run.config.build().run(30).counts)
    weight = next(each for each in run.fields if each.name == "school")
    assert weight.is_live and weight.slider and not weight.is_extra
    run.set_parameter("school", 0)
    run.advance(20)
    frame = run.frame()
    curves = frame.plots[BY_LAYER]
    assert sum(each.values[-1] for each in curves.values()) == frame.result.final_size
    assert curves["school"].values[-1] == curves["school"].values[30] > 0
    assert curves["home"].values[-1] > curves["home"].values[30]


def test_each_home_is_a_box_with_its_members_and_the_isolated_are_ringed():
    homes = np.array([0, 1, 0, 2, 2, 2, 2, 2, -1, 0])
    people = pd.DataFrame({"home": homes, "state": ["I"] * 10})
    model = em.EpidemicModel(SIR, population=people, world=em.Clusters("home"))
    model.population.isolate(5, where=homes == 0)
    view = view_of(model)
    for moved in (False, True):
        if moved:
            homes[[3, 8]] = 1, 7
            model.population["home"] = homes
        (picture,) = view.pictures(model.result, 10, None)
        (x, y), (left, top, right, bottom) = points(picture, "I").T[:, :, None], boxes(picture, "clusters").T
        inside = (left < x) & (x < right) & (bottom < y) & (y < top)
        assert (inside.sum(axis=1) == 1).all()
        assert (pd.factorize(inside.argmax(axis=1))[0] == pd.factorize(homes[homes >= 0])[0]).all()
        assert points(picture, "isolated")[:, 0] == pytest.approx(x[homes[homes >= 0] == 0, 0])
    details = dict(view.details(view.pick(0, x[0, 0], y[0, 0])).values)
    assert (details["isolated"], details["contacts"]) == ("True", "home 2")


def test_of_many_homes_a_sample_is_drawn_with_that_of_whoever_is_picked():
    people = pd.DataFrame({"home": np.arange(6000) // 3, "school": np.arange(6000) // 500})
    world = em.Layers(at_school=em.Clusters("school"), at_home=em.Clusters("home"))
    model = em.EpidemicModel(SIR, {"I": 0}, population=people, world=world)
    (before,), (after,) = draw(model), draw(model, picked=Pick(person=int(model.population["unique_id"][3])))
    drawn = len(points(before, "S"))
    assert drawn == 3 * len(boxes(before, "clusters")) == pytest.approx(1000, abs=30)
    assert before.caption.startswith(f"{drawn:,} of the 6,000 people, in a box for each home")
    assert len(points(after, "S")) == drawn + 3 and shape(after, "picked")


def test_people_who_are_all_in_no_cluster_leave_the_picture_empty():
    model = em.EpidemicModel(
        SIR, {"I": 1}, population=pd.DataFrame({"home": [-1] * 3}), world=em.Clusters("home")
    )
    assert draw(model)[0].caption.startswith("0 of the 3 people") and view_of(model).pick(0, 0.5, 0.5) is None


def test_the_lines_follow_rewiring():
    run = run_of("adaptive-network", 0, size=60, degree=4, share_infected=0.3, w=1.0)
    model, first = run.model, set(map(frozenset, run.model.links.tolist()))
    run.advance(2)
    now, exposed = (
        set(map(frozenset, each.tolist())) for each in (model.links, model.links[model.exposed_links()[0]])
    )
    assert now != first and exposed
    assert (linked(run._view, "links"), linked(run._view, "exposed links")) == (now - exposed, exposed)


def test_timed_contacts_are_drawn_for_the_step_in_which_they_happen():
    contacts = np.array([[0.5, 0, 1], [1.5, 1, 2], [2.1, 2, 3]])
    world = em.TimedContacts(
        pd.DataFrame(contacts, columns=list("tij")).astype({"i": int, "j": int}), 0.25, repeat=3
    )
    model = em.EpidemicModel(SIR, {"I": 0}, world=world)
    view, seen = view_of(model), []
    for until in range(1, 6):
        model.run(until)
        seen.append(sorted(map(sorted, linked(view, "links"))))
    assert seen == [[[0, 1]], [[1, 2], [2, 3]], [[2, 3]], [[0, 1]], [[1, 2], [2, 3]]]


def test_calibration_says_at_once_why_it_cannot_fit_a_town():
    page = CalibrationPage(app_with(Configuration.of("town").with_settings({"size": 1000})))
    assert "cannot fit this model" in page._problem() and "Clusters(" not in page._problem()
    page.values["model"] = "SIR"
    assert page._problem() == ""


def test_an_outbreak_has_died_out_early_by_the_librarys_rule():
    """Most are immune, so even the outbreaks that take off stay below a tenth of the people."""
    model = em.EpidemicModel(em.SIR(beta=60, gamma=1), {"S": 200, "I": 1, "R": 3799}, rng=1)
    page = EnsemblePage(app_with(model))
    expected = take_off(em.ensemble(model, 200, 100, rng=1)).share_died_out
    assert expected == pytest.approx(1 / 3, abs=4 * (2 / 9 / 200) ** 0.5)
    assert findings_of(page).headline.startswith(f"{expected:.1%} of 200 outbreaks died out early")
