"""Weighted choice among items whose weights change, in logarithmic time and without rounding drift.

A tree of `leaves` items fills `2 * leaves` numbers from `start`: node k holds the sum of nodes 2k and
2k + 1, node 1 is the total, and the items' own weights come last. Many trees share one array.
"""

from epimesa.compiled.jit import inline, kernel
from epimesa.compiled.struct import Floats


@inline
def tree_total(nodes: Floats, start: int) -> float:
    return nodes[start + 1]


@inline
def tree_weight(nodes: Floats, start: int, leaves: int, item: int) -> float:
    return nodes[start + leaves + item]


@inline
def tree_store(nodes: Floats, start: int, leaves: int, item: int, weight: float) -> None:
    """Write an item's weight and leave the sums to `tree_sum`."""
    nodes[start + leaves + item] = weight


@kernel
def tree_sum(nodes: Floats, start: int, leaves: int) -> None:
    for node in range(leaves - 1, 0, -1):
        nodes[start + node] = nodes[start + 2 * node] + nodes[start + 2 * node + 1]


@inline
def tree_set(nodes: Floats, start: int, leaves: int, item: int, weight: float) -> None:
    node = leaves + item
    nodes[start + node] = weight
    while node > 1:
        weight += nodes[start + (node ^ 1)]
        node >>= 1
        nodes[start + node] = weight


@inline
def tree_pick(nodes: Floats, start: int, leaves: int, point: float) -> int:
    """The item on which `point`, from 0 to the total, falls. It never has weight zero."""
    node = 1
    while node < leaves:
        left = nodes[start + 2 * node]
        go_right = (point >= left) & (nodes[start + 2 * node + 1] > 0)
        point -= left * go_right
        node = 2 * node + go_right
    return node - leaves
