import os

from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"

# No deadline, because the first example may wait for the compiler.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
