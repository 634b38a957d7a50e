"""A view for each world, and the curves. They turn a model into pictures, which are plain data."""

from epimesa.app.views.cities import ChainView, CityMapView
from epimesa.app.views.clusters import ClustersView
from epimesa.app.views.groups import GroupsView
from epimesa.app.views.network import NetworkView
from epimesa.app.views.people import CrowdView, TorusView
from epimesa.app.views.view import View
from epimesa.model.epidemic_model import EpidemicModel
from epimesa.worlds.cities import Cities
from epimesa.worlds.cities.layout import chain_order
from epimesa.worlds.clusters import Clusters
from epimesa.worlds.layers import worlds_in
from epimesa.worlds.network.world import ContactNetwork
from epimesa.worlds.torus.world import Torus


def view_of(model: EpidemicModel) -> View:
    """Of several layers, the first kind below is drawn. A world of the user's own is drawn as a crowd."""
    world = model.world
    if isinstance(world, Cities):
        order = chain_order(world.graph)
        return CityMapView(model, world) if order is None else ChainView(model, order)
    layers = worlds_in(world)
    if any(isinstance(each, Clusters) for each in layers):
        return ClustersView(model)
    for each in layers:
        if isinstance(each, ContactNetwork):
            return NetworkView(model, each)
    if any(isinstance(each, Torus) for each in layers):
        return TorusView(model)
    return GroupsView(model) if model._system.geography.has_groups else CrowdView(model)
