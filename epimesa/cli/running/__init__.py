"""`epimesa run`: a scenario's agents beside its ODE and its data."""
