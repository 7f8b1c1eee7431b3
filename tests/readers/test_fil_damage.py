"""Cut and corrupted .fil files, and text as other systems save it."""

import re

import numpy as np
import pytest
from abaqus_cases import ABAQUS_ORDER, NATURAL_COORDINATES, linear_stress, skewed_positions
from fil_writing import FIL_FORMS, as_binary, as_text, increment, model, open_fil, output, write_fil
from reading import field, load_all, write_file

from fepost_readers.errors import InputError

BRICK, GAUSS_POINTS = map(skewed_positions, NATURAL_COORDINATES["C3D8"])
BRICK_AND_SHELL = [(7, "C3D8", range(1, 9)), (9, "S4", range(1, 5))]
MODEL = model(BRICK, BRICK_AND_SHELL, [1933, "       1", 7], [1940, 1, "A_LONG_N", "AME"])
OUTPUT = [
    *output(7, linear_stress(GAUSS_POINTS), axes=np.eye(3)),
    *output(9, [[1, 2, 3]] * 4, section=1),
    *output(9, [[3, 2, 1]] * 4, section=5),
    *output(7, [[0.1] * 6 + [0.2, "YES", 0.3]] * 8, key=22, shape=(3, 3)),
    *([101, node, 0.1, 0.2, 0.3] for node in range(1, 9)),
]
RECORDS = MODEL + increment(OUTPUT)
ENCODE = {"text": as_text, "binary": as_binary}


def read_fully(folder, data):
    source = open_fil(write_file(folder, data, "job.fil"))
    load_all(source)
    return source


@pytest.mark.parametrize("form", FIL_FORMS)
def test_a_cut_inside_the_model_or_an_increment_is_refused(form, tmp_path):
    data = ENCODE[form](RECORDS)
    model_data = ENCODE[form](MODEL)
    sizes = [
        *np.random.default_rng(0).integers(0, len(data.rstrip()), 100),
        0,
        len(model_data) + 4104,
    ]
    for size in (size for size in sizes if not len(model_data.rstrip()) <= size <= len(model_data)):
        with pytest.raises(InputError, match=r"job\.fil, (line|byte) \d+: "):
            read_fully(tmp_path, data[:size])


@pytest.mark.slow
@pytest.mark.parametrize("form", FIL_FORMS)
def test_corruption_is_refused_or_leaves_every_element(form, tmp_path):
    """The format has no checksum, so a changed digit cannot be noticed."""
    data = ENCODE[form](RECORDS)
    random = np.random.default_rng(1)
    refused = 0
    offsets = np.flatnonzero(np.frombuffer(data, dtype=np.uint8))
    if form == "binary":
        offsets = offsets[offsets % 8 == 4]  # the lowest byte of each word
    for _ in range(150):
        damaged = bytearray(data)
        for offset in random.choice(offsets, random.integers(1, 4)):
            damaged[offset] = random.choice([random.integers(256), *b"0129 *I\xff\x7f"])
        try:
            source = read_fully(tmp_path, bytes(damaged))
        except InputError as error:
            assert "job.fil" in str(error)
            refused += 1
        else:
            assert sum(len(block.ids) for block in source.mesh.blocks) == 2 or source.doubts
    assert refused > 20


def without_record(key, occurrence=0):
    row = [row for row, record in enumerate(RECORDS) if record[0] == key][occurrence]
    return RECORDS[:row] + RECORDS[row + 1 :]


@pytest.mark.parametrize("form", FIL_FORMS)
@pytest.mark.parametrize(
    ("records", "words"),
    [
        (without_record(11, 3), "element 7 has values at 7 of its 8 points"),
        (without_record(1900), "element 7, which is not in the mesh"),
        (without_record(1901), "undefined node 1"),
        (without_record(2000), "belongs to no increment"),
        (without_record(1), "no header"),
        (without_record(2001, 1) + increment(OUTPUT), "before the last one has ended"),
        (RECORDS + RECORDS, "second model"),
        (MODEL + increment([[1910, 0, 5, "Z1"]]), "substructure"),
        (MODEL + increment([[101, 99, 0.0, 0.0, 0.0]]), "node that is not in the mesh"),
        (MODEL + increment(output(7, [[0] * 6], points=[2_000_000_000])), "has no point"),
        (MODEL + increment(output(7, [[0] * 6] * 8, axes=np.ones((2, 3)))), "not unit vectors"),
        (model(BRICK, BRICK_AND_SHELL[:1] * 2), "element 7 is defined twice"),
        (model(BRICK, [(1, "SAX1", [1, 2])]), "(1 SAX1). Mesh the part with solid"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_records_that_do_not_fit(records, words, form, tmp_path):
    with pytest.raises(InputError, match=re.escape(words)):
        read_fully(tmp_path, ENCODE[form](records))


def test_the_place_is_the_line_of_the_record(tmp_path):
    lines = as_text(RECORDS).split(b"\n")
    number = next(k for k, line in enumerate(lines) if k > 40 and b"*I 18I 211D" in line)
    lines[number] = lines[number].replace(b"*I 18I 211D", b"*I 18I 211X")
    with pytest.raises(InputError, match=f"line {number + 1}: this record cannot be read"):
        read_fully(tmp_path, b"\n".join(lines))


@pytest.mark.parametrize("form", FIL_FORMS)
def test_values_that_are_not_finite_are_missing(form, tmp_path):
    rows = [[1, np.nan, np.inf, 4, 5, 6]] * 8
    source = open_fil(write_fil(tmp_path, MODEL + increment(output(7, rows)), form))
    np.testing.assert_array_equal(field(source, "stress_points")[0], [1, np.nan, np.nan, 4, 6, 5])


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_line_endings_and_encodings(newline, encoding, tmp_path):
    source = read_fully(tmp_path, as_text(RECORDS, newline).decode().encode(encoding))
    stress = linear_stress(GAUSS_POINTS)[:, ABAQUS_ORDER]
    np.testing.assert_allclose(field(source, "stress_points")[:8], stress)


def test_a_file_that_changes_is_noticed(tmp_path):
    source = open_fil(write_fil(tmp_path, RECORDS))
    write_fil(tmp_path, RECORDS + increment(OUTPUT))
    with pytest.raises(InputError, match="has changed"):
        field(source)
