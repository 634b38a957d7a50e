"""The building blocks of compiled code, against SciPy and plain Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from epimesa.compiled.calendar import Calendar, extend_calendar, new_calendar, set_due
from epimesa.compiled.distributions import binomial, binomial_of_hazard, poisson
from epimesa.compiled.functions import native
from epimesa.compiled.heap import Heap, earliest_time, make_room, schedule
from epimesa.compiled.jit import entry
from epimesa.compiled.random import Stream, exponential, seed_stream
from epimesa.compiled.struct import Floats, Longs
from epimesa.compiled.sumtree import tree_pick, tree_set
from tests.harness import assert_follows, assert_law, assert_share


@entry
def fill(stream: Stream, out: Floats, size: int, trials: int, parameter: float) -> None:
    for k in range(size):
        if trials < 0:
            out[k] = binomial_of_hazard(stream, -trials, parameter)
        elif trials:
            out[k] = binomial(stream, trials, parameter)
        else:
            out[k] = poisson(stream, parameter) if parameter else exponential(stream)


@entry
def book_all(calendar: Calendar, items: Longs, times: Floats, size: int) -> None:
    for k in range(size):
        set_due(calendar, items[k], times[k])


@entry
def drain(calendar: Calendar, order: Longs, size: int) -> None:
    for k in range(size):
        order[k] = calendar.next_item
        set_due(calendar, calendar.next_item, np.inf)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, size: rng.random(size),
        lambda rng, size: rng.integers(3, size=size) * 1.0,
        lambda rng, size: np.ones(size),
        lambda rng, size: np.exp(rng.uniform(-700, 700, size)),
        lambda rng, size: np.where(rng.random(size) < 0.97, np.inf, rng.pareto(0.1, size)),
    ],
    ids=["even", "ties", "one time", "all scales", "mostly cancelled"],
)
def test_a_calendar_gives_its_items_in_order_after_rebooking_and_growing(draw):
    rng, calendar, due = np.random.default_rng(1), new_calendar(), np.full(400_000, np.inf)
    for size in (300_000, 400_000):
        extend_calendar(calendar, size)
        items, times = rng.permutation(size), draw(rng, size)
        book_all(calendar, items, times, size)
        due[items] = times
    order = np.zeros(np.isfinite(due).sum(), np.int64)
    drain(calendar, order, len(order))
    assert len(set(order)) == len(order) and calendar.next_time == np.inf
    assert np.array_equal(due[order], np.sort(due)[: len(order)])


def draws(trials=0, parameter=0.0, size=200_000):
    stream, out = Stream(), np.zeros(size)
    seed_stream(stream, 1, 0)
    fill(stream, out, size, trials, parameter)
    return out


def test_exponentials_and_their_tail():
    sample = draws(size=2_000_000)
    assert_follows(sample, stats.expon.cdf)
    assert_share(sample > 7, np.exp(-7))
    assert_follows(sample[sample > 7] - 7, stats.expon.cdf)


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        *[(1, 0.3), (3, 0.01), (19, 0.5), (63, 0.49), (65, 0.5), (40, 0.9), (500, 0.06), (1000, 0.3)],
        *[(10**10, 2e-9), (10**10, 4e-9), (10**7, 0.01)],
    ],
)
def test_binomials_from_a_chance_and_from_a_hazard(trials, chance):
    law = stats.binom(trials, chance)
    for sample in (draws(trials, chance), draws(-trials, -np.log1p(-chance))):
        assert_law(sample.astype(int), law.pmf(np.arange(law.isf(1e-12) + 1)))


@pytest.mark.parametrize("mean", [0.01, 5, 21, 3000])
def test_poissons(mean):
    assert_law(draws(parameter=mean).astype(int), stats.poisson(mean).pmf(np.arange(2 * mean + 50)))


@entry
def reschedule(heap: Heap, item: int, time: float) -> float:
    schedule(heap, item, time)
    return earliest_time(heap)


@given(st.lists(st.tuples(st.integers(0, 29), st.floats(0, 9) | st.just(np.inf)), min_size=40))
def test_the_heap_always_knows_the_earliest(changes):
    heap, times = make_room(Heap(), 30), {}
    for item, time in changes:
        times[item] = time
        assert reschedule(heap, item, time) == min(times.values())


@entry
def pick(nodes: Floats, weights: Floats, leaves: int, share: float) -> int:
    for leaf in range(leaves):
        tree_set(nodes, 0, leaves, leaf, weights[leaf])
    return tree_pick(nodes, 0, leaves, share * nodes[1])


@given(st.lists(st.integers(0, 4), min_size=1, max_size=13).filter(any))
def test_a_sum_tree_gives_each_item_its_weight(weights):
    points = [*((np.arange(sum(weights)) + 0.5) / sum(weights)), 1.0]
    picked = [
        pick(np.zeros(2 * len(weights)), np.array(weights, float), len(weights), point) for point in points
    ]
    assert np.bincount(picked[:-1], minlength=len(weights)).tolist() == weights and weights[picked[-1]]


def test_a_function_is_compiled_again_only_when_what_it_reads_differs():
    def scaled(factor):
        def helper(t):
            return np.interp(t, [0.0, 1.0], [0.0, factor])

        return native(lambda t: helper(t), (("t", float),))

    assert scaled(2.0).compiled and scaled(2.0).address == scaled(2.0).address != scaled(3.0).address
