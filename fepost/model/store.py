"""The HDF5 store: a result file's whole content in its own units. docs/files.md has the layout."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from fepost.core.atomic import replacing
from fepost.model import hdf5
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import PIECE_ROWS, Array, Field, Frame, Reader, ReadOptions, Source

_ROWS_AT_ONCE = 4 * PIECE_ROWS


def write_store(source: Source, path: Path, advance: Callable[[int, int], None]) -> None:
    """One field of one frame is in memory at a time."""
    with replacing(path) as draft, hdf5.creating(draft, hdf5.MODEL) as file:
        file.attrs.update(source_format=source.format, request=source.request)
        file.attrs["units"] = source.units or ""
        file.attrs.update(warnings=json.dumps(source.warnings), doubts=json.dumps(source.doubts))
        hdf5.write_mesh(file, source.mesh)
        frames = file.create_group("frames")
        frames.attrs["count"] = len(source.frames)
        for number, frame in enumerate(source.frames, start=1):
            group = frames.create_group(str(number), track_order=True)
            group.attrs.update(value=frame.value, step=frame.step, increment=frame.increment)
            group.attrs["is_mode"] = frame.is_mode
            for name, field in frame.fields.items():
                about = {"location": field.location, "solver_name": field.solver_name}
                hdf5.put(group, name, field.load(), **about)
            advance(number, len(source.frames))


def _load(snapshot: Snapshot, key: str) -> Array:
    with snapshot.open() as stream, hdf5.opened(Path(stream.name), hdf5.MODEL) as file:
        values: Array = file[key][()]
    return values


def _stream(snapshot: Snapshot, key: str) -> Iterator[Array]:
    with snapshot.open() as stream, hdf5.opened(Path(stream.name), hdf5.MODEL) as file:
        dataset = file[key]
        for first in range(0, len(dataset), _ROWS_AT_ONCE):
            yield dataset[first : first + _ROWS_AT_ONCE]


def _field(snapshot: Snapshot, dataset: Any) -> Field:
    readers: Any = (partial(each, snapshot, dataset.name) for each in (_load, _stream))
    return Field(dataset.attrs["location"], dataset.attrs["solver_name"], *readers)


def _frame(snapshot: Snapshot, group: Any) -> Frame:
    fields = {each.attrs["name"]: _field(snapshot, each) for each in group.values()}
    about = group.attrs
    step, increment = int(about["step"]), int(about["increment"])
    return Frame(float(about["value"]), step, increment, fields, bool(about["is_mode"]))


def _open(path: Path, options: ReadOptions) -> Source:
    with hdf5.opened(path, hdf5.MODEL) as file:
        snapshot = Snapshot(path, binary=True)
        return Source(
            file.attrs["source_format"],
            hdf5.read_mesh(file),
            [_frame(snapshot, group) for group in hdf5.numbered(file["frames"])],
            file.attrs["request"],
            json.loads(file.attrs["warnings"]),
            json.loads(file.attrs["doubts"]),
            units=file.attrs["units"] or None,
        )


STORE = Reader("Stores that `fepost import` writes", (".h5", ".hdf5"), _open, options=())
