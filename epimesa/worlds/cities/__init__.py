"""A network of well-mixed cities, and the ways in which people travel between them."""

from epimesa.worlds.cities.city import City
from epimesa.worlds.cities.travel import Diffusion, DirectedFlight, IncreasedDiffusion, TravelRule
from epimesa.worlds.cities.world import Cities

__all__ = ["Cities", "City", "Diffusion", "DirectedFlight", "IncreasedDiffusion", "TravelRule"]
