"""The memory that `fepost import` needs depends on the size of a frame, not of the file."""

import tracemalloc
from functools import partial

import fil_writing
import numpy as np
import odb_writing
import pytest
import rpt_writing
from reading import node_lines, write_file
from rst_files import element, node_table

import frd
from commands import fepost
from rst_writer import ENS, Job, Results, write_rst

POINTS, BRICKS = frd.cube(9)
STRESS = np.random.default_rng(0).normal(size=(len(BRICKS), 8, 6))
IDS = range(1, len(BRICKS) + 1)
LABELS = [(number, point) for number in IDS for point in range(1, 9)]
FEW_FRAMES = 3
MANY_FRAMES = 15


def write_frd(folder, frames, binary):
    path = folder / "job.frd"
    values = np.resize(STRESS, (len(POINTS) * 8, 6))
    points, bricks = frd.cube(18)
    with path.open("wb") as file:
        frd.write_mesh(file, points, bricks, binary)
        format_flag = 2 if binary else 1
        head = f"  100CL  101 1.000000000{len(points):12}{0:22}{1:5}{format_flag:12}\n"
        head += f" -4  STRESS  {6:5}    1\n"
        head += "".join(f" -5  S{each:7}    1\n" for each in ("XX", "YY", "ZZ", "XY", "YZ", "ZX"))
        file.write(frames * (head.encode() + frd.nodal_records(values, "<f4" if binary else None)))
        file.write(b" 9999\n")
    return path


def write_ansys(folder, frames):
    elements = [element(number, nodes) for number, nodes in zip(IDS, BRICKS, strict=True)]
    sets = [Results([{ENS: each} for each in STRESS], step=(1, k + 1)) for k in range(frames)]
    job = Job(node_table(POINTS), {1: (185, {}, 8, 8)}, elements, sets)
    return write_rst(folder / "job.rst", job)


def write_fil(folder, frames, encode):
    head = fil_writing.model(POINTS, [(n, "C3D8", BRICKS[n - 1]) for n in IDS])
    output = [record for n in IDS for record in fil_writing.output(n, STRESS[n - 1])]
    return write_file(
        folder, encode(head) + frames * encode(fil_writing.increment(output)), "job.fil"
    )


def write_odb(folder, frames):
    elements, points = np.transpose(LABELS)
    values = odb_writing.at_points(STRESS.reshape(-1, 6), elements=elements, points=points)
    part = odb_writing.instance(POINTS, *((n, "C3D8", BRICKS[n - 1]) for n in IDS))
    step = odb_writing.step(*frames * [{"value": 1.0, "fields": {"S": [values]}}])
    return odb_writing.export(folder, {"instances": {"PART-1-1": part}, "steps": [step]})


def write_rpt(folder, frames):
    rows = "".join(f"{n},{','.join(map(str, BRICKS[n - 1]))}\n" for n in IDS)
    write_file(folder, f"{node_lines(POINTS)}*ELEMENT,TYPE=C3D8\n{rows}", "job.inp")
    table = rpt_writing.table("integration points", LABELS, [STRESS.reshape(-1, 6)])
    heads = (
        rpt_writing.preamble(frame=f"Increment {k + 1}: Step Time = 1.") for k in range(frames)
    )
    return write_file(folder, "".join(head + table for head in heads), "job.rpt")


def peak_of_import(path, frames):
    """Import a file that has this many frames, and return the peak of memory in bytes."""
    tracemalloc.start()
    try:
        result = fepost("import", path, "-o", path.with_name("job.h5"))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.returncode == 0, result.stderr
    assert f"{frames} frames" in result.stdout
    return peak


WRITERS = {
    "text frd": partial(write_frd, binary=False),
    "binary frd": partial(write_frd, binary=True),
    "rst": write_ansys,
    "text fil": partial(write_fil, encode=fil_writing.as_text),
    "binary fil": partial(write_fil, encode=fil_writing.as_binary),
    "odb": write_odb,
    "rpt": write_rpt,
}


@pytest.mark.slow
@pytest.mark.parametrize("file_format", WRITERS)
def test_more_frames_take_no_more_memory(tmp_path, monkeypatch, file_format):
    # These modules read into buffers of a fixed size. Shrink them, as they exceed these files.
    for module in ("abaqus.fil.records", "calculix.frd_elements", "deck.listing.scan"):
        monkeypatch.setattr(f"fepost_readers.{module}._BYTES_PER_PIECE", 1 << 17)
    path = WRITERS[file_format](tmp_path, FEW_FRAMES)
    fepost("import", path, "-o", tmp_path / "job.h5")  # loads the modules and kernels
    peak_with_few = peak_of_import(path, FEW_FRAMES)
    peak_with_many = peak_of_import(WRITERS[file_format](tmp_path, MANY_FRAMES), MANY_FRAMES)
    # Keeping the added frames, even as float32, would take six times this size.
    assert peak_with_many - peak_with_few < STRESS.nbytes
