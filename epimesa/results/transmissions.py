"""Who infected whom."""

import networkx as nx
import numpy as np
import pandas as pd

from epimesa.engine.geography import GROUP
from epimesa.support.errors import EpimesaError, positive


class Transmissions:
    """The cases of a run. A case is one person's one spell of infection.

    `table` has a row for each case: its `time`, the `infectee`'s and the `infector`'s ids, the infector's
    case (`parent`), and whether the spell has `finished`. Initial and imported cases have no infector.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table

    def tree(self) -> nx.DiGraph:
        """A forest with a node for each case, which has its `person` and `time`, and an edge for each infection.

        In a world of groups, a node has its `group` too.
        """
        tree = nx.DiGraph()
        cases = zip(self.table.index, self.table["infectee"], self.table["time"], strict=True)
        tree.add_nodes_from((case, {"person": person, "time": time}) for case, person, time in cases)
        if GROUP in self.table:
            nx.set_node_attributes(tree, dict(self.table[GROUP].items()), GROUP)
        tree.add_edges_from((int(parent), case) for case, parent in self._parents.items())
        return tree

    def matrix(self) -> pd.DataFrame:
        """Who infected whom, by group: row i and column j count the infections of group i by group j.

        The rows are the people exposed, as in a contact matrix. A case counts in the group in which it began.
        """
        if GROUP not in self.table:
            raise EpimesaError("This world has no groups, so there is no matrix of them; use .table instead.")
        groups, parents = self.table[GROUP].array, self._parents
        labels, counts = groups.categories, np.zeros((len(groups.categories),) * 2, np.int64)
        np.add.at(counts, (groups.codes[parents.index], groups.codes[parents]), 1)
        return pd.DataFrame(counts, labels.rename("infectee"), labels.rename("infector"))

    def offspring(self) -> pd.Series:
        """How many people each case has infected so far."""
        return pd.Series(
            np.bincount(self._parents, minlength=len(self.table)), self.table.index, name="offspring"
        )

    def generation_intervals(self) -> pd.Series:
        """For each case that has an infector, the time since the infector was infected."""
        parents, times = self._parents, self.table["time"].to_numpy()
        return pd.Series(times[parents.index] - times[parents], parents.index, name="generation_interval")

    def reproduction_number(self, every: float = 1.0) -> pd.DataFrame:
        """The mean offspring `R` of the cases infected in each interval, indexed by the interval's start.

        `cases` counts them, and `finished` is the share whose spell is over. Below 1, `R` may still grow.
        """
        every = positive(every, "every")
        starts = np.floor(self.table["time"] / every + 1e-9) * every
        cohorts = self.table.assign(offspring=self.offspring()).groupby(starts.round(12))
        return cohorts.agg(
            R=("offspring", "mean"), cases=("offspring", "size"), finished=("finished", "mean")
        )

    @property
    def _parents(self) -> pd.Series:
        return self.table["parent"].dropna().astype(np.int64)

    def __repr__(self) -> str:
        return f"<Transmissions: {len(self.table):,} cases>"
