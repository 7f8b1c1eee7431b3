"""The rows that the checks probe, against a full sort."""

import numpy as np
import pytest

from fepost.assessment.result_map import most_stressed


@pytest.mark.parametrize("count", [501, 20_000, 250_000])
@pytest.mark.parametrize("missing_share", [0.0, 0.3])
def test_the_highest_levels_are_picked(count, missing_share):
    random = np.random.default_rng(count)
    amplitude = random.uniform(1, 300, count)
    mean = random.uniform(0, 300, count)
    amplitude[random.random(count) < missing_share] = np.nan
    picked = set(most_stressed(amplitude, mean))
    assert len(picked) <= 1000
    for level in (amplitude, amplitude + 0.4 * mean):
        highest = np.argsort(-level)[: min(500, np.isfinite(level).sum())]
        assert set(highest) <= picked
