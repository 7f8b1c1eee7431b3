"""A hot spot's history, rainflow matrix and damage by range, as plain data for the summary."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fepost.core.arrays import extremes, listed
from fepost.core.diagnostics import Diagnostic
from fepost.loads.duty_cycle import DutyCycle
from fepost_readers.source import Array

_RANGES, _MEANS, _MOST_SAMPLES = 24, 17, 1200


class Counted(NamedTuple):
    name: str
    unit: str
    signal: Array  # at the block's samples
    first: Array  # the signal at each cycle's two turns
    second: Array
    counts: Array
    damage: Array  # of one of each
    span_ends: Array  # in the cycles, for the spans of `Block.spans`
    more: dict[str, Any]
    diagnostics: Sequence[Diagnostic] = ()


def _shares(counted: Counted, duty_cycle: DutyCycle) -> dict[str, Any]:
    """What the events do not do by themselves comes from the changes between them."""
    total = counted.counts @ counted.damage
    if not duty_cycle.names or not 0.0 < total < np.inf:
        return {}
    # A span that has no weight is still counted, as cycles of weight 0.
    spans = np.split(counted.damage, counted.span_ends[:-1])
    own = [each.sum() for each in spans[-len(duty_cycle.names) :]]
    shares = duty_cycle.repeats * own / total
    shares /= max(shares.sum(), 1.0)  # an event closes, where a block that is counted once does not
    return {
        "events": dict(zip(duty_cycle.names, shares.tolist(), strict=True)),
        "between_events": float(1 - shares.sum()),
    }


def history_record(counted: Counted, duty_cycle: DutyCycle) -> dict[str, Any]:
    ranges, means = np.abs(counted.first - counted.second), (counted.first + counted.second) / 2
    top, shown = max(ranges.max(initial=0.0), 1e-30), extremes(counted.signal, _MOST_SAMPLES // 2)
    middle = (counted.signal.max() + counted.signal.min()) / 2
    reach = max(np.abs(means - middle).max(initial=0.0), top / 2) * (1 + 1e-9)
    edges = (
        np.linspace(0, top, _RANGES + 1),
        np.linspace(middle - reach, middle + reach, _MEANS + 1),
    )
    matrix = np.histogram2d(ranges, means, edges, weights=counted.counts)[0]
    damage = np.nan_to_num(counted.counts * counted.damage)
    return {
        "signal": counted.name,
        "unit": counted.unit,
        **counted.more,
        "samples": (duty_cycle.rows[shown] + 1).tolist(),
        "values": listed(counted.signal[shown]),
        "event_starts": (duty_cycle.rows[duty_cycle.ends[:-1]] + 1).tolist()
        if duty_cycle.names
        else [],
        "cycles": float(counted.counts.sum()),
        "range_edges": edges[0].tolist(),
        "mean_edges": edges[1].tolist(),
        "matrix": matrix.tolist(),
        "damage_by_range": np.nan_to_num(
            np.histogram(ranges, edges[0], weights=damage)[0]
        ).tolist(),
        **_shares(counted, duty_cycle),
    }
