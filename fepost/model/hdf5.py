"""What stores and result files share: the format version, checked arrays and the mesh."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

import h5py

from fepost.core.version import VERSION
from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.source import (
    PIECE_ROWS,
    Array,
    CellBlock,
    IntegrationPoints,
    Mesh,
    SolverMaterial,
)

MODEL, RESULTS = "fepost-model", "fepost-results"
VERSIONS = {MODEL: 1, RESULTS: 1}
_NOUNS = {MODEL: "a model store", RESULTS: "the results of a run"}


class _Patient(io.FileIO):
    """Keeps a failed write to itself: HDF5 cannot close a file after one, and ends the process."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while len(left) and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
        return size or 0


_WRITING: ContextVar[_Patient] = ContextVar("stream")


@contextmanager
def creating(path: Path, kind: str) -> Iterator[Any]:
    with _Patient(path, "w+") as stream:
        token = _WRITING.set(stream)
        try:
            with h5py.File(stream, "w") as file:
                file.attrs.update(format=kind, format_version=VERSIONS[kind])
                file.attrs["written_by"] = VERSION
                yield file
        finally:
            _WRITING.reset(token)
            if stream.failure:
                raise stream.failure


def kind_of(path: Path) -> str | None:
    try:
        with h5py.File(path, "r") as file:
            return str(file.attrs["format"])
    except (OSError, KeyError):
        return None


@contextmanager
def opened(path: Path, kind: str) -> Iterator[Any]:
    """Whatever goes wrong with the file in the block becomes an InputError."""
    try:
        with h5py.File(path, "r") as file:
            found = str(file.attrs.get("format"))
            if found != kind:
                what = _NOUNS.get(found, "another program's HDF5 file")
                raise InputError(f"{path}: this is {what}, not {_NOUNS[kind]}.")
            if (version := file.attrs["format_version"]) != VERSIONS[kind]:
                raise InputError(
                    f"{path}: its format version is {version}, and this fepost reads up to"
                    f" {VERSIONS[kind]}. Upgrade fepost."
                )
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: damaged, cut short or not an HDF5 file ({error}).") from None


def put(group: Any, name: str, values: Array, **attributes: Any) -> None:
    """In chunks with checksums. The true name is an attribute, as it may hold a slash."""
    chunks = (min(len(values), PIECE_ROWS), *values.shape[1:]) if values.size else None
    key = quote(name, safe=" ") if name.strip(".") else f"%{len(name)}."
    dataset = group.create_dataset(key, data=values, chunks=chunks, fletcher32=bool(chunks))
    dataset.attrs.update(attributes, name=name)
    if (stream := _WRITING.get(None)) and stream.failure:
        raise stream.failure


def put_all(parent: Any, name: str, arrays: Mapping[str, Array]) -> None:
    group = parent.create_group(name, track_order=True)
    for key, values in arrays.items():
        put(group, key, values)


def get_all(group: Any) -> dict[str, Array]:
    return {dataset.attrs["name"]: dataset[()] for dataset in group.values()}


def numbered(group: Any) -> list[Any]:
    """The members 1, 2, ... of a group."""
    return [group[str(number)] for number in range(1, int(group.attrs["count"]) + 1)]


def write_mesh(file: Any, mesh: Mesh) -> None:
    group = file.create_group("mesh")
    group.attrs["materials"] = json.dumps([asdict(material) for material in mesh.materials])
    put(group, "points", mesh.points)
    put(group, "node_ids", mesh.node_ids)
    put_all(group, "node_sets", mesh.node_sets)
    put_all(group, "cell_sets", mesh.cell_sets)
    if mesh.integration_points:
        put_all(group, "integration_points", vars(mesh.integration_points))
    blocks = group.create_group("blocks")
    blocks.attrs["count"] = len(mesh.blocks)
    for number, block in enumerate(mesh.blocks, start=1):
        put_all(blocks, str(number), {k: getattr(block, k) for k in ("nodes", "ids", "material")})
        about = {"type": block.type, "kind": block.kind, "expanded_from": block.expanded_from or ""}
        blocks[str(number)].attrs.update(about)


def _read_block(group: Any, points: int) -> CellBlock:
    about, arrays = group.attrs, get_all(group)
    block = CellBlock(
        about["type"], kind=about["kind"], expanded_from=about["expanded_from"] or None, **arrays
    )
    fits = block.nodes.shape == (len(block.ids), CELL_TYPES[block.type].size)
    if not fits or block.nodes.min(initial=0) < 0 or block.nodes.max(initial=0) >= points:
        raise ValueError(f"the cells of {group.name} do not fit the nodes")
    return block


def read_mesh(file: Any) -> Mesh:
    group = file["mesh"]
    points = group["points"][()]
    return Mesh(
        points,
        group["node_ids"][()],
        [_read_block(block, len(points)) for block in numbered(group["blocks"])],
        get_all(group["node_sets"]),
        get_all(group["cell_sets"]),
        [SolverMaterial(**material) for material in json.loads(group.attrs["materials"])],
        IntegrationPoints(**get_all(sampled))
        if (sampled := group.get("integration_points"))
        else None,
    )
