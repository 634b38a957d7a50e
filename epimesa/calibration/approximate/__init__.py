"""Approximate Bayesian computation: values are judged by how near their runs' summaries come to the data."""
