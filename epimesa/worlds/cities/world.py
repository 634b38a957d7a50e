"""The world of cities."""

import functools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

import networkx as nx
import numpy as np
import pandas as pd

from epimesa.compiled.struct import Longs
from epimesa.data.tables import Source
from epimesa.disease.process import Process
from epimesa.engine.geography import CITY, Geography, Layer, Start
from epimesa.support.errors import EpimesaError, one_of, unknown, whole
from epimesa.support.portable import Portable
from epimesa.worlds.base import World, refuse_own_exposure
from epimesa.worlds.cities.city import City
from epimesa.worlds.cities.layout import positions_of
from epimesa.worlds.cities.network import CITY_OF_A_PERSON, CityNetwork
from epimesa.worlds.cities.roads import roads_of
from epimesa.worlds.cities.travel import Diffusion, TravelRule
from epimesa.worlds.places import by_place, initial_counts
from epimesa.worlds.well_mixed import MIXINGS

_WEIGHT = "weight"


class Cities(World):
    """Well-mixed cities on a NetworkX graph, between which people travel.

        world = Cities(nx.path_graph(50), population=500, travel=DirectedFlight(rate=1, strength=20))
        model = EpidemicModel(SIR(beta=3, gamma=1), initial={"I": {0: 10}}, world=world)

    `initial` gives each state's counts by city. If the first state is left out, it fills each city up.

    Args:
        graph: Any NetworkX graph. An undirected edge is a road each way, and parallel edges add up.
        population: Each city's N₀: one number, a mapping by city, or the name of the nodes' attribute.
        mixing: The exposure in a city: I/N for "frequency", I for "density", I/N₀ for "capacity".
        travel: A `TravelRule`. Without one, nobody travels.
        weight: The edges' attribute that multiplies the rate of travel (1 where missing), or None.
        city_type: A `City` subclass.
    """

    _read_once: ClassVar[Mapping[str, str]] = dict.fromkeys(["graph", "mixing", "travel"], "")

    def __init__(
        self,
        graph: nx.Graph,
        population: int | str | Mapping[Any, int] | pd.Series = "population",
        mixing: str = "frequency",
        travel: TravelRule | None = None,
        *,
        weight: str | None = _WEIGHT,
        city_type: type[City] = City,
    ) -> None:
        _check_kinds(graph, travel, city_type, weight)
        self.graph = nx.freeze(graph.copy())
        self.mixing, self.travel = one_of(mixing, MIXINGS, "mixing"), travel
        self._city_type = Portable(city_type)
        self._numbers = {label: k for k, label in enumerate(graph)}
        self._sizes = self._sizes_from(population)
        self._roads = roads_of(graph, self._numbers, weight)

    @classmethod
    def from_tables(
        cls,
        nodes: Source,
        edges: Source,
        mixing: str = "frequency",
        travel: TravelRule | None = None,
        *,
        symmetric: bool = True,
        columns: Mapping[str, str] | None = None,
        city_type: type[City] = City,
        **reading: Any,
    ) -> "Cities":
        """Cities from a table of `id` and `population`, and one of `origin`, `destination` and `flow`.

        A flow is people per unit of time, and becomes the rate flow/population for each person at the origin.

        Args:
            nodes: A DataFrame, or a CSV or Excel file. Further columns become the nodes' attributes.
            edges: The same. A `rate` column in place of `flow` is for each person already, and is used as it is.
            mixing: As for `Cities`.
            travel: By default `Diffusion(1)`, under which the flows are the table's.
            symmetric: Use the mean of the flows each way, so that populations stay put on average.
            columns: The tables' own names for these columns, as in `{"id": "fips", "flow": "commuters"}`.
            city_type: A `City` subclass.
            reading: `encoding`, `delimiter` or `decimal`, for files that do not show them.
        """
        from epimesa.worlds.cities.tables import read_network

        graph = read_network(nodes, edges, symmetric, columns or {}, reading)
        return cls(graph, mixing=mixing, travel=travel or Diffusion(), city_type=city_type)

    @property
    def population(self) -> pd.Series:
        """Each city's N₀."""
        index = pd.Index(list(self._numbers), name="city", tupleize_cols=False)
        return pd.Series(self._sizes, index, name="population", copy=True)

    @functools.cached_property
    def positions(self) -> dict[Hashable, tuple[float, float]]:
        """Where to draw each city: the nodes' `pos`, `x` and `y`, or `lon` and `lat`, or else a layout."""
        return positions_of(self.graph)

    def __repr__(self) -> str:
        size = f"{len(self._sizes):,} cities, {self._sizes.sum():,} people"
        return f"Cities({size}, mixing={self.mixing!r}, travel={self.travel!r})"

    def _sizes_from(self, population: Any) -> Longs:
        if isinstance(population, str):
            lacking = [label for label, data in self.graph.nodes(data=True) if population not in data]
            if lacking:
                raise EpimesaError(
                    f"The city {lacking[0]!r} has no attribute {population!r}. "
                    "Give population= as a number, a mapping by city, or the name of the nodes' attribute."
                )
            population = nx.get_node_attributes(self.graph, population)
        if not isinstance(population, Mapping | pd.Series):
            return np.full(len(self._numbers), whole(population, "The population of each city"))
        sizes = by_place(population, self._numbers, CITY, "population")
        for label in self._numbers:
            if label not in population:
                raise EpimesaError(f"The population of {label!r} is missing; give one for every city, or 0.")
        return sizes

    def lay_out(self, disease: Process, initial: Mapping[str, Any]) -> tuple[Geography, Start]:
        refuse_own_exposure(self)
        counts = initial_counts(disease.states, initial, self._numbers, self._sizes, CITY)
        rule = self.travel or _NoTravel(disease.states)
        travel = rule._travel(disease, self._roads)
        geography = Geography(
            (Layer(MIXINGS[self.mixing]),), self._sizes.astype(float), tuple(self._numbers), travel
        )
        return geography, Start(counts)

    @property
    def params(self) -> Mapping[str, float]:  # type: ignore[override]
        return self.travel._params if self.travel else {}

    def person_attributes(self) -> Mapping[str, Any]:
        return {"city": CITY_OF_A_PERSON, "cell": CITY_OF_A_PERSON}

    def make_space(self, model: Any) -> CityNetwork:
        return CityNetwork(model, self._city_type.value)

    @property
    def steps_its_cells(self) -> bool:  # type: ignore[override]
        return self._city_type.value.step is not City.step

    def _within(self, label: Hashable, radius: int) -> Iterable[Hashable]:
        hops = whole(radius, "The radius", 1)
        return nx.single_source_shortest_path_length(self.graph, label, hops)  # type: ignore[no-any-return]


class _NoTravel(Diffusion):
    def __init__(self, states: tuple[str, ...]) -> None:
        super().__init__(0, stay=states)

    @property
    def _params(self) -> dict[str, float]:
        return {}


def _check_kinds(graph: Any, travel: Any, city_type: Any, weight: str | None) -> None:
    if not isinstance(graph, nx.Graph):
        raise EpimesaError(
            f"The graph is a {type(graph).__name__}; give a NetworkX graph, or use Cities.from_tables."
        )
    if not len(graph):
        raise EpimesaError("The graph has no nodes; give at least one city.")
    if not isinstance(travel, TravelRule | None):
        raise EpimesaError(f"travel is {travel!r}; give a rule, such as Diffusion(rate=1).")
    if not (isinstance(city_type, type) and issubclass(city_type, City)):
        raise EpimesaError(f"city_type is {city_type!r}; give a subclass of City.")
    if weight not in (None, _WEIGHT) and graph.number_of_edges():
        names = dict.fromkeys(name for *_, data in graph.edges(data=True) for name in data)
        if weight not in names:
            raise unknown("edge attribute", weight, names)
