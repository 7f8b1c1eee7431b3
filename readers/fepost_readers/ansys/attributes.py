"""Materials and components, which archives and result files give a mesh in the same way."""

from collections.abc import Callable, Mapping

import numpy as np

from fepost_readers.source import Array, Mesh, SolverMaterial


def material_keys(material: Array, thickness: Array) -> Array:
    """Stress jumps where a shell's thickness does, so each thickness is averaged on its own."""
    return material.astype(np.int64) << 32 | thickness.astype(np.int64) & 0xFFFFFFFF


def add_materials(mesh: Mesh, describe: Callable[[int], SolverMaterial]) -> None:
    """One for each key that the blocks hold. They then hold rows of the materials instead."""
    keys = np.unique(np.concatenate([block.material for block in mesh.blocks]))
    for block in mesh.blocks:
        block.material = np.searchsorted(keys, block.material).astype(np.int32)
    numbers = (keys >> 32).tolist()
    described = {number: describe(number) for number in set(numbers)}
    mesh.materials = [described[number] for number in numbers]


def add_sets(mesh: Mesh, components: Mapping[tuple[str, bool], Array]) -> None:
    """From (runs, 2) first and last ids, by name and whether of nodes. The node ids must rise."""
    cells = np.concatenate([block.ids for block in mesh.blocks])
    order = np.argsort(cells, kind="stable")
    rising = cells[order]
    for (name, of_nodes), runs in components.items():
        rows = _within(mesh.node_ids if of_nodes else rising, runs)
        if len(rows) and of_nodes:
            mesh.node_sets[name] = rows
        elif len(rows):
            mesh.cell_sets[name] = np.sort(order[rows])


def _within(rising: Array, runs: Array) -> Array:
    """The rows of the ids that lie in any run. No run is spelt out, as it may be huge."""
    runs = runs[np.argsort(runs[:, 0], kind="stable")]
    runs = runs.clip(0, np.iinfo(rising.dtype).max).astype(rising.dtype)
    ends = np.maximum.accumulate(np.searchsorted(rising, runs[:, 1], side="right"))
    starts = np.maximum(np.searchsorted(rising, runs[:, 0]), np.append(0, ends)[:-1])
    lengths = np.maximum(ends - starts, 0)
    return np.repeat(starts + lengths - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
