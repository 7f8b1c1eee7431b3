"""Counting, against ASTM E1049, the rainflow package and pyLife."""

from collections import Counter

import numpy as np
import pytest
import rainflow

import fepost

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def by_range(found):
    totals = Counter()
    for size, count in zip(found.ranges, found.counts, strict=True):
        totals[size] += count
    return totals


def test_the_example_of_the_standard():
    assert by_range(fepost.rainflow(ASTM)) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert by_range(fepost.rainflow(ASTM, repeats=True)) == {3: 1, 4: 1, 7: 1, 9: 1}


def signals():
    random = np.random.default_rng(1)
    for length in (3, 4, 17, 500, 3000):
        yield random.normal(size=length)
        yield random.normal(size=length).cumsum()
        yield np.append(random.integers(-3, 4, length), [9, -9]).astype(float)  # holds and ties
    yield np.arange(1, 40) * (-1.0) ** np.arange(39)
    yield np.arange(40, 1, -1) * (-1.0) ** np.arange(39)


@pytest.mark.parametrize("signal", list(signals()))
def test_the_same_cycles_as_the_rainflow_package(signal):
    found = fepost.rainflow(signal)
    expected = np.array([cycle[:3] for cycle in rainflow.extract_cycles(signal)])
    assert np.column_stack([found.ranges, found.means, found.counts]) == pytest.approx(expected)
    assert np.abs(signal[found.starts] - signal[found.ends]) == pytest.approx(found.ranges)


@pytest.mark.parametrize("signal", list(signals()))
def test_a_further_repeat_adds_the_same_cycles_in_pylife(signal):
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    def closed(times):
        recorder = LoopValueRecorder()
        FourPointDetector(recorder=recorder).process(np.tile(signal, times))
        return Counter(map(frozenset, zip(recorder.values_from, recorder.values_to, strict=True)))

    found = fepost.rainflow(signal, repeats=True)
    ours = Counter(map(frozenset, zip(signal[found.starts], signal[found.ends], strict=True)))
    assert ours == closed(4) - closed(3) and (found.counts == 1).all()


def test_signals_without_a_cycle_or_with_a_gap():
    assert len(fepost.rainflow([2]).ranges) == len(fepost.rainflow([2, 2], True).ranges) == 0
    with pytest.raises(fepost.InputError, match="sample 1"):
        fepost.rainflow([1, np.nan, 2])
