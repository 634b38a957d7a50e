"""A lopsided pair of groups that meet at home and at school."""

import numpy as np
import pandas as pd

import epimesa as em

TABLE = pd.DataFrame(
    {"size": [6_000, 14_000], "days": [2.0, 4.0], "risk": [0.1, 0.6]}, index=["young", "old"]
)
HOME, SCHOOL = np.array([[1.0, 2.5], [0.3, 0.8]]), np.array([[3.0, 0], [0.5, 0]])
SEEDS = {"I": {"young": 200, "old": 100}}


def two_groups(table=TABLE, **options):
    return em.Groups(table, {"home": HOME, "school": SCHOOL}, **options)


def by_group(result):
    """By time, group and state."""
    return result.by_group.to_numpy().reshape(len(result.counts), -1, result.counts.shape[1])


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()
