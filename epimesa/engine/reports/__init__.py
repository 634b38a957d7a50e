"""Reports and logs: what a run writes down."""
