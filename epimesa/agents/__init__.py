"""Who: people, their features, and their births and deaths.

It imports `engine` and what lies below that.
"""

from epimesa.agents.demography import Demography
from epimesa.agents.feature import Feature
from epimesa.agents.person import Person
from epimesa.agents.population import Population

__all__ = ["Demography", "Feature", "Person", "Population"]
