"""Each kind of world has its own picture in `epimesa run`."""

import networkx as nx
import numpy as np
import pandas as pd

import epimesa as em
from epimesa.cli.running.outputs import figure_of
from epimesa.cli.running.study import carry_out


def drawn(title, initial, **options):
    study = carry_out(em.EpidemicModel(em.SIR(1, 0.3), initial, **options), 1, 10, 1, with_ode=False)
    return study.runs[0], next(ax for ax in figure_of(study).axes if ax.get_title("left").startswith(title))


def test_the_front_follows_the_chain_whatever_the_order_of_its_cities():
    graph = nx.empty_graph(6)
    nx.add_path(graph, chain := [0, 3, 1, 4, 2, 5])
    result, ax = drawn("The front", {"I": {0: 20}}, world=em.Cities(graph, population=50))
    assert (ax.images[0].get_array() == result.by_city["I"].unstack()[chain].to_numpy()).all()


def test_the_map_shows_the_run_at_its_peak():
    result, ax = drawn(
        "One run at its peak", {"S": 190, "I": 10}, world=em.Torus(0.04), scheduler=em.FixedStep(1)
    )
    assert [len(each.get_offsets()) for each in ax.collections] == result.counts.loc[
        result.counts["I"].idxmax()
    ].tolist()


def test_infections_by_layer_need_no_log_in_the_model():
    world = em.Layers(home=em.Clusters("household"), town=em.WellMixed())
    people = pd.DataFrame({"household": np.arange(90) // 3})
    result, ax = drawn("Infections by layer", {"I": 5}, world=world, population=people)
    home, town = (line.get_ydata() for line in ax.lines)
    assert home[-1] and town[-1]
    assert (home + town).tolist() == result.incidence["I"].cumsum().tolist()
