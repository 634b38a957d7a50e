"""Many runs: ensembles and sweeps."""
