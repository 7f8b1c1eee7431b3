"""Turn the tables of a PRNSOL or PRESOL listing into frames."""

from collections import Counter, defaultdict
from functools import lru_cache, partial

import numpy as np

from fepost_readers.ansys.listing.printed_stress import FrameStress, read_stress
from fepost_readers.ansys.listing.printed_tables import (
    STRESS_COLUMNS,
    FrameKey,
    Table,
    is_stress_or_displacement,
)
from fepost_readers.doubts import Doubt, subject_of
from fepost_readers.errors import InputError
from fepost_readers.geometry import has_kind
from fepost_readers.numbering import ABSENT, Numbering
from fepost_readers.snapshot import Snapshot
from fepost_readers.source import Array, Field, Frame, Mesh, Source

REQUEST = "List the stress in /POST1 with RSYS,0 and PRNSOL,S,COMP."
_GLOBAL_AXES = ("GLOBAL COORDINATES", "GLOBAL COORDINATE SYSTEM", "GLOBAL CARTESIAN COORDINATES")
_DISPLACEMENT_COLUMNS = ("UX", "UY", "UZ")


def usable_tables(file: Snapshot, tables: list[Table]) -> list[Table]:
    """Return the tables of stress components or displacements, and refuse a listing without any."""
    usable = [table for table in tables if is_stress_or_displacement(table.heading.columns)]
    if not usable:
        labels = dict.fromkeys(label for table in tables for label in table.heading.columns)
        raise InputError(
            f"{file.path}: the listing has {' '.join(labels)}, but fatigue needs all components "
            f"of the stress, with their signs. {REQUEST}"
        )
    return usable


def add_frames(file: Snapshot, tables: list[Table], source: Source) -> None:
    """Add the frames of the tables to a source that has their mesh.

    The stress of each frame is read once now, to check it. Only the last one read stays in memory.
    """
    frames = _group_by_frame(tables)
    stress_tables = [_choose_stress_tables(file, each, source) for _, each in frames]

    complex_sets = {(key.step, key.substep) for key, _ in frames if key.is_imaginary}
    is_mesh_complex = "complex" in map(subject_of, source.doubts)  # It is that of such a result.

    @lru_cache(maxsize=1)
    def read_frame(index: int) -> FrameStress:
        return read_stress(file, stress_tables[index], source.mesh)

    def load(index: int, name: str) -> Array:
        return read_frame(index).fields[name].copy()

    for index, (key, frame_tables) in enumerate(frames):
        fields = _displacement_field(file, frame_tables, source)
        if stress_tables[index]:
            stress = read_frame(index)
            _check_stress(file, stress_tables[index], stress, source)
            for name in stress.fields:
                fields[name] = Field(stress.location, "S", partial(load, index, name))
        time = key.time if key.step else index + 1.0
        increment = key.substep or index + 1
        is_complex = is_mesh_complex or (key.step, key.substep) in complex_sets
        source.frames.append(Frame(time, key.step or 1, increment, fields, key.is_mode, is_complex))


def _group_by_frame(tables: list[Table]) -> list[tuple[FrameKey, list[Table]]]:
    """Group the tables. If the headers name no load step, a repeated command begins a new frame."""
    frames = defaultdict(list)
    repeats: Counter[object] = Counter()
    for table in tables:
        heading = table.heading
        content = heading.columns, heading.face, heading.material_id, heading.by_element
        frames[heading.frame, 0 if heading.frame.step else repeats[content]].append(table)
        repeats[content] += 1
    return [(key, frame_tables) for (key, _), frame_tables in frames.items()]


def _choose_stress_tables(file: Snapshot, tables: list[Table], source: Source) -> list[Table]:
    """Return a frame's stress tables in global axes, and only those by element if there are any."""
    in_global_axes = []
    in_other_axes = []
    for table in tables:
        axes = table.heading.axes
        if not set(STRESS_COLUMNS) <= set(table.heading.columns):
            continue
        if axes in ("", *_GLOBAL_AXES) or axes.startswith("ROTATED GLOBAL"):
            in_global_axes.append(table)
        else:
            in_other_axes.append(table)
    if in_other_axes:
        axes = in_other_axes[0].heading.axes.lower()
        if not in_global_axes:
            raise InputError(
                f"{file.path}, line {in_other_axes[0].ranges[0].first_line}: the stress is in "
                f"{axes}, not in global Cartesian axes. {REQUEST}"
            )
        source.warnings.append(f"The stress in {axes} is not read.")
    return [table for table in in_global_axes if table.heading.by_element] or in_global_axes


def _check_stress(file: Snapshot, tables: list[Table], stress: FrameStress, source: Source) -> None:
    """Refuse a frame that is cut short, and add its warnings and doubts to the source."""
    if stress.unlisted_corners:
        last = tables[-1]
        if last.heading.frame.step and not (last.has_summary or last.heading.by_element):
            raise file.error(
                last.ranges[-1].end - 1,
                f"the listing is cut short: it lacks {stress.unlisted_corners} nodes, and the "
                "closing MINIMUM VALUES.",
            )
        source.warnings.append("Not all nodes of the mesh are listed. The others have no stress.")
    source.doubts += stress.doubts
    for table in tables:
        if not table.heading.axes:
            source.doubts.append(
                Doubt(
                    "The listing does not say which axes it is in, and is read as global. List it "
                    "with its headers (/HEADER,DEFA).",
                    "frames",
                )
            )
        elif table.heading.axes not in _GLOBAL_AXES:
            source.doubts.append(
                Doubt(
                    "The stress is in axes that turn with each element in large deflection, and is "
                    "read as global.",
                    "frames",
                )
            )
        if table.heading.frame.is_imaginary:
            source.doubts.append(
                Doubt("The listing holds the imaginary part of a harmonic response.", "complex")
            )


def _displacement_field(file: Snapshot, tables: list[Table], source: Source) -> dict[str, Field]:
    """Return the displacement by its field name, if it is listed whole and in global axes."""
    dimension = 3 if has_kind(source.mesh, "solid", "shell") else 2
    needed = set(_DISPLACEMENT_COLUMNS[:dimension])
    listed = [table for table in tables if "UX" in table.heading.columns]
    usable = [
        table
        for table in listed
        if table.heading.axes in _GLOBAL_AXES and needed <= set(table.heading.columns)
    ]
    if usable:
        load = partial(_load_displacement, file, usable, source.mesh)
        return {"displacement": Field("node", "U", load)}
    if listed:
        source.warnings.append(
            "The displacement is not read, because it lacks a component or is not in global axes."
        )
    return {}


def _load_displacement(file: Snapshot, tables: list[Table], mesh: Mesh) -> Array:
    """Return the displacement (nodes, 3). Skip nodes that the mesh lacks, such as pilot nodes."""
    displacement = np.full((len(mesh.points), 3), np.nan)
    for table in tables:
        rows, _ = table.read(file)
        labels = table.heading.columns
        nodes = Numbering(mesh.node_ids).rows(rows.node_ids)
        is_known = nodes != ABSENT
        for axis, label in enumerate(_DISPLACEMENT_COLUMNS):
            values = rows.values[is_known, labels.index(label)] if label in labels else 0.0
            displacement[nodes[is_known], axis] = values
    return displacement
