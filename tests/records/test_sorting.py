import numpy as np
import pytest

from optimiser.records.sorting import sort_order


@pytest.mark.parametrize("count", [0, 5, 4096, 4097])
def test_the_order_is_that_of_lexsort(count):
    rng = np.random.default_rng(1)
    few, wide = rng.integers(-3, 3, count), rng.integers(-(2**29), 2**29, 50)[rng.integers(50, size=count)]
    days, times = rng.integers(40_000, 40_020, count).astype(float), rng.choice([0.5, 0.25, np.inf, -np.inf], count)
    for keys in (few, days), (few, times, few > 0), (wide, wide[::-1], wide // 7, days), (wide * 2**30, times):
        assert np.array_equal(sort_order(*keys), np.lexsort(keys[::-1]))
