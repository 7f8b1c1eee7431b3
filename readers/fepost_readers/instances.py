"""Make the ids of an assembly unique where its instances repeat them."""

from collections.abc import Mapping

import numpy as np

from fepost_readers.source import Array


def instance_offsets(ids: Mapping[str, Array], what: str, warnings: list[str]) -> dict[str, int]:
    """Return the offset to add to the ids of each instance. `what` is "node" or "element".

    If no id is repeated, all offsets are 0. Otherwise instance k, counted from 1 in the order of
    the names, gets k times a power of ten, so that the solver's number can still be read from the
    last digits. A warning then lists the offsets.
    """
    all_ids = np.concatenate([np.zeros(0, dtype=np.int64), *ids.values()])
    if len(np.unique(all_ids)) == len(all_ids):
        return dict.fromkeys(ids, 0)
    step = 10 ** len(str(all_ids.max()))
    offsets = {name: step * k for k, name in enumerate(sorted(ids, key=str.upper), start=1)}
    listed = ", ".join(f"{name or 'the assembly'} {offset}" for name, offset in offsets.items())
    warnings.append(
        f"The instances repeat {what} numbers, so these offsets are added to them: {listed}."
    )
    return offsets
