"""Building cities from tables of people and flows."""

import io

import numpy as np
import pandas as pd
import pytest

import epimesa as em
from epimesa.scenarios import PanicNetwork
from tests.shared_data import shared_file

NODES = "id,population\nTown,1000\nSuburb,200\nIsland,0\n"
EDGES = "origin,destination,flow\nSuburb,Town,30\nTown,Suburb,10\nTown,Town,700\n"
NEW_YORK = 19_498_514


def read(nodes=NODES, edges=EDGES, **options):
    return em.Cities.from_tables(io.StringIO(nodes), io.StringIO(edges), **options)


def rates(world):
    return {(origin, target): weight for origin, target, weight in world.graph.edges(data="weight")}


def test_flows_become_rates_for_each_person_and_are_symmetrised():
    assert rates(read()) == {("Town", "Suburb"): 20 / 1000, ("Suburb", "Town"): 20 / 200}
    assert rates(read(symmetric=False)) == {("Town", "Suburb"): 10 / 1000, ("Suburb", "Town"): 30 / 200}
    assert rates(read(edges="from,to,rate\nIsland,Town,0.25\n")) == {("Island", "Town"): 0.25}


def test_populations_stay_put_only_when_symmetrised():
    def suburb(**options):
        model = em.EpidemicModel(em.SI(beta=1), {}, world=read(**options))
        return em.mean_field(model, 100).by_city.loc[(100.0, "Suburb"), "S"]

    assert suburb() == pytest.approx(200)
    assert suburb(symmetric=False) == pytest.approx(1200 * 0.01 / 0.16, rel=1e-4)


@pytest.mark.parametrize(
    ("nodes", "edges", "options"),
    [
        ("\ufeffCity;Pop\nTown;1.000\nSuburb;200\n", "To;From;Trips\nTown;Suburb;30,0\nSuburb;Town;10\n", {}),
        ("Town,1000\nSuburb,200\n", "Suburb,Town,30\nTown,Suburb,10\n", {}),
        (",population\nTown,1000\nSuburb,200\n", "source,target,weight\nSuburb,Town,40\n", {}),
        ("a,b\n1000,Town\n200,Suburb\n", EDGES, {"columns": {"id": "b", "population": "a"}}),
    ],
)
def test_tables_are_read_as_people_have_them(nodes, edges, options):
    assert rates(read(nodes, edges, **options)) == rates(read())


def test_labels_keep_their_kind_and_other_columns_become_attributes():
    numbered = read("id,population,name,lon,lat\n7,5,Ulm,10,0\n8,5,NA,11,0\n", "from,to,flow\n7,8,1\n")
    assert dict(numbered.graph.nodes(data="name")) == {7: "Ulm", 8: "NA"}
    assert numbered.positions == {7: (10, 0), 8: (11, 0)}
    assert list(read("id,population\n007,5\n7,5\n", "from,to,flow\n007,7,1\n").graph) == ["007", "7"]
    frame = pd.DataFrame({"id": ["1", "2"], "population": [5, 6]})
    assert em.Cities.from_tables(frame, pd.DataFrame()).population.to_dict() == {"1": 5, "2": 6}
    assert em.Cities.from_tables(frame.set_index("id"), pd.DataFrame()).population.to_dict() == {
        "1": 5,
        "2": 6,
    }


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"edges": EDGES + "Suburb,Island,-3\n"},
            "line 5: the flow of the edge from 'Suburb' to 'Island'.* negative",
        ),
        ({"edges": EDGES + "Suburb,Island,\n"}, "line 5.* missing"),
        ({"edges": EDGES + "Suburb,Twon,3\n"}, "line 5: Unknown city 'Twon'.*Did you mean 'Town'"),
        (
            {"edges": EDGES + "Suburb,Town,3\n"},
            "line 5 is a duplicate: line 2 has the edge from 'Suburb' to 'Town'",
        ),
        ({"edges": EDGES + "Town,Island,3\n"}, "'Island' has a population of 0"),
        ({"edges": "origin,destination,km\nTown,Suburb,3\n"}, "no flow column"),
        ({"nodes": NODES + "Town,5\n"}, "line 5 is a duplicate: line 2 has the city 'Town'"),
        ({"nodes": NODES + "Farm,-5\n"}, "population of the city 'Farm'.* negative"),
        ({"nodes": NODES + "Farm,2.5\n"}, "'Farm'.* not a whole number"),
        ({"nodes": NODES + ",5\n"}, "line 5 has no id"),
        ({"columns": {"flwo": "x"}}, "Did you mean 'flow'"),
        ({"symetric": False}, "Unknown option 'symetric'"),
    ],
)
def test_bad_rows_are_refused_by_name(tables, message):
    with pytest.raises(em.EpimesaError, match=message):
        read(**tables)


def new_york(**options):
    tables = {name: shared_file(f"new-york-counties/{name}.csv") for name in ("nodes", "edges")}
    return PanicNetwork(**tables, beta=0.6, gamma=0.25, infected=100, rng=1, **options)


@pytest.mark.parametrize("strength", [0, 20])
def test_all_of_new_york_in_fixed_steps(strength):
    model = new_york(strength=strength, scheduler=em.FixedStep(0.05))
    result = model.run(100)
    assert len(model.space) == 62
    assert (result.counts.sum(axis=1) == NEW_YORK).all()
    assert em.waves.arrival_times(result).notna().all()
    assert not model._simulation.tracked
    drift = (result.by_city.sum(axis=1).unstack() / model.world.population - 1).abs().max(axis=None)
    if strength:
        assert drift > 0.1
    else:
        assert drift < 5 / np.sqrt(model.world.population.min())
        attack_rate = result.final_size / NEW_YORK
        # The final-size relation; a step of 0.05 lengthens the infection by 0.6 %.
        assert attack_rate == pytest.approx(1 - np.exp(-2.4 * attack_rate), abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0, 20])
def test_all_of_new_york_exactly(strength):
    model = new_york(strength=strength, travel_rate=0.1)
    result = model.run(70)
    assert (result.counts.sum(axis=1) == NEW_YORK).all()
    assert result.final_size == pytest.approx(em.mean_field(model, 70).final_size, rel=0.01)
