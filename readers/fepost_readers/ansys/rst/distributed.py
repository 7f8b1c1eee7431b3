"""Find the parts of a distributed solve: file0.rst, file1.rst and so on for the job name `file`."""

from pathlib import Path

import numpy as np

from fepost_readers.ansys.rst.headers import Part
from fepost_readers.errors import InputError

_ADVICE = "Keep all its parts in one folder, or open the combined file (RESCOMBINE writes one)."


def open_parts(path: Path) -> list[Part]:
    """Open a result file, and all the other parts if its header says that it is only one part."""
    opened = Part(path)
    if opened.global_node_count <= opened.node_count:
        return [opened]
    job_names = _possible_job_names(path.stem, is_first_part=opened.global_node_list != 0)
    if not job_names and opened.is_cyclic:  # The two node counts of a cyclic model may differ.
        return [opened]
    if not job_names:
        raise InputError(
            f"{path}: this is one part of a distributed solve, with {opened.node_count} of "
            f"{opened.global_node_count} nodes, and the other parts cannot be found from its "
            f"name. {_ADVICE}"
        )
    existing = (name for name in job_names if _part_path(path, name, 0).is_file())
    parts = _open_all_parts(opened, next(existing, job_names[0]))
    if opened not in parts:
        raise InputError(f"{path}: it is not a part of the solve of {parts[0].file.path.name}.")
    return parts


def _possible_job_names(stem: str, is_first_part: bool) -> list[str]:
    """Return the job names that fit a file: `run12` is part 12 of `run`, or part 2 of `run1`."""
    if is_first_part:
        return [stem[:-1]] if stem.endswith("0") else []
    digit_positions = range(len(stem.rstrip("0123456789")), len(stem))
    return [stem[:position] for position in digit_positions if stem[position] != "0"]


def _part_path(path: Path, job_name: str, rank: int) -> Path:
    return path.with_name(f"{job_name}{rank}{path.suffix}")


def _open_all_parts(opened: Part, job_name: str) -> list[Part]:
    """Open parts until no node is missing, since older releases do not count their processes."""
    first = _open_part(opened, job_name, 0)
    if not first.global_node_list or first.global_node_count > first.file.word_count:
        raise InputError(f"{first.file.path}: it is not the first part of a distributed solve.")
    missing_ids = first.file.read_exactly(
        first.global_node_list, first.global_node_count, "the model's nodes"
    )
    parts = [first]
    while True:
        missing_ids = missing_ids[~np.isin(missing_ids, parts[-1].node_ids())]
        if len(missing_ids) == 0 and len(parts) >= first.process_count:
            return parts
        if len(parts) == first.process_count:
            raise InputError(
                f"{opened.file.path}: node {missing_ids[0]} is in none of the {len(parts)} parts "
                "of this distributed solve. One of them is from another run."
            )
        parts.append(_open_part(opened, job_name, len(parts)))


def _solve_signature(part: Part) -> tuple[object, ...]:
    """Return what all parts of one solve have in common."""
    times = [(each.step, each.substep, each.time) for each in part.sets]
    return part.global_node_count, part.process_count, times


def _open_part(opened: Part, job_name: str, rank: int) -> Part:
    """Return the part of one process, which must be from the same solve as the opened part."""
    opened_path = opened.file.path
    path = _part_path(opened_path, job_name, rank)
    if path == opened_path:
        return opened
    if not path.is_file():
        raise InputError(
            f"{opened_path}: this is one part of a distributed solve, and {path.name} is missing. "
            f"{_ADVICE}"
        )
    part = Part(path)
    if _solve_signature(part) != _solve_signature(opened):
        raise InputError(
            f"{path}: it is not from the same distributed solve as {opened_path.name}."
        )
    return part
