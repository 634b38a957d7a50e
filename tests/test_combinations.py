from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import epimesa as em
from tests import combinations
from tests.harness import SMALLEST_P_VALUE, assert_share


@pytest.mark.parametrize("world", combinations.WORLDS)
@pytest.mark.parametrize("scheduler", combinations.SCHEDULERS.values(), ids=repr)
def test_every_combination_is_right_or_refused(world, scheduler):
    if world in ("`Torus`", "A `World` of your own") and not isinstance(scheduler, em.FixedStep):
        with pytest.raises(em.UnsupportedError, match="FixedStep"):
            combinations.build(world, scheduler, [])
        return
    for extras in combinations.MIXES.values():
        model, probability = combinations.build(world, scheduler, extras)
        assert_share(np.arange(combinations.SUSCEPTIBLE) < model.run(1).final_size, probability)
    if world == "`ContactNetwork`":
        with pytest.raises(em.UnsupportedError, match="Cities"):
            combinations.build_growing(world, scheduler)
    else:
        model, mean = combinations.build_growing(world, scheduler)
        assert (
            SMALLEST_P_VALUE
            < stats.poisson(mean).cdf(model.run(1).counts["R"].iloc[-1])
            < 1 - SMALLEST_P_VALUE
        )


def test_the_manuals_table_is_up_to_date():
    page = Path(__file__).parents[1] / "docs" / "reference" / "what-runs-where.md"
    assert page.read_text(encoding="utf-8").strip() == combinations.page()
