"""`epimesa sweep`: a scenario over a grid or a table of settings."""
