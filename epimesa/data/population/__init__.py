"""Makes up people with homes, schools and workplaces, from an age table and household sizes."""

from epimesa.data.population.synthetic import synthetic_population

__all__ = ["synthetic_population"]
