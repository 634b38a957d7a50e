"""What theory says of a model: the ODE, renewal equations, the master equation, pairs and R₀.

It imports `experiments` and what lies below that.
"""

from epimesa.equations.master import MasterEquation, master_equation
from epimesa.equations.mean_fields import mean_field
from epimesa.equations.reproduction import r0
from epimesa.equations.torus.radius import beta_from_radius, radius_from_beta

__all__ = ["MasterEquation", "beta_from_radius", "master_equation", "mean_field", "r0", "radius_from_beta"]
