"""Truncated and corrupted .rst files raise an InputError that names the file, and no other."""

import tracemalloc

import numpy as np
import pytest
from reading import field, load_all, replace_file
from rst_files import BRICK_STRESS, brick, element, open_rst

from corpus import corpus
from fepost import InputError
from rst_writer import ENS, EUL, write_rst

NAMES = ["mixed_shell_solid", "shell181", "plastic_five_sets", "thermal_stress_v13", "zlib"]
TRIALS = 60
EXTREME_WORDS = [0, 1, -1, 2**31 - 1, -(2**31), 2**20, -(2**20), 2**27, 3 << 27, 2**29, 0x7FF00000]
END_POINTER = 98  # the word of the standard header that gives the length of the file


@pytest.fixture(params=NAMES)
def intact(request, tmp_path):
    """The bytes of an undamaged file."""
    if request.param == "zlib":
        return write_rst(tmp_path / "intact.rst", brick(packing="windows zlib")).read_bytes()
    return corpus(f"ansys/{request.param}.rst").read_bytes()


def record_starts(words):
    """Follow the records from the first on. Each begins and ends with its length."""
    starts = [0]
    while True:
        length = int(words[starts[-1]])
        end = starts[-1] + 2 + length
        if end >= words[END_POINTER] - 1 or words[end] != length:
            return starts
        starts.append(end + 1)


def test_a_cut_file_is_refused(intact, tmp_path):
    path = tmp_path / "job.rst"
    end = 4 * int(np.frombuffer(intact, "<i4")[END_POINTER])
    for size in [0, 3, 11, 411, 500, end - 1, *np.random.default_rng(1).integers(0, end, 25)]:
        replace_file(path, intact[:size])
        with pytest.raises(InputError, match=r"job\.rst, byte \d+"):
            open_rst(path)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_corruption_gives_no_other_error(intact, tmp_path):
    path = tmp_path / "job.rst"
    random = np.random.default_rng(2)
    refused = 0
    words = np.frombuffer(intact, "<i4")
    starts = record_starts(words)
    path.write_bytes(intact)
    load_all(open_rst(path))
    tracemalloc.start()
    try:
        for trial in range(TRIALS):
            start = random.choice(starts[:30] if trial % 2 else starts)
            pointer = start + random.integers(min(words[start] + 3, random.choice([6, 60, 200])))
            corrupted = words.copy()
            flipped = int(words[pointer]) ^ 1 << int(random.integers(31))
            corrupted[pointer] = random.choice(EXTREME_WORDS) if trial % 3 else flipped
            replace_file(path, corrupted)
            try:
                load_all(open_rst(path))
            except InputError as error:
                assert "job.rst" in str(error)
                refused += 1
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert refused > TRIALS / 10
    assert peak < 50e6


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            brick(elements=[element(7, [1, 2, 3, 4, 5, 6, 7, 9])]),
            "element 7 has the unknown node 9",
        ),
        (
            brick(elements=[element(7, [1, 2, 3, 4, 5, 6, 7, 0])]),
            "element 7 has the unknown node 0",
        ),
        (brick(elements=[element(7, range(1, 9), type_id=3)]), "type 3, which is not defined"),
        (brick(elements=[element(7, range(1, 9))] * 2), "element 7 is in the model twice"),
        (brick({ENS: BRICK_STRESS[:7]}), "42 values of S"),
        (brick({ENS: [BRICK_STRESS] * 2}), "96 values of S"),
        (brick({ENS: BRICK_STRESS, EUL: [1, 2, 3, 4]}), "4 angles"),
        (brick(types={1: (185, {}, 8, 1)}), "1 of its 8 corners"),
        (brick(header={9: 21}), "counts 21 sets"),
    ],
)
def test_what_does_not_fit_is_named(tmp_path, job, message):
    with pytest.raises(InputError, match=rf"job\.rst, byte \d+: .*{message}"):
        load_all(open_rst(write_rst(tmp_path / "job.rst", job)))


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "notes.rst"
    path.write_text("Notes\n=====\n")
    with pytest.raises(InputError, match="not an ANSYS result file"):
        open_rst(path)


def test_a_file_that_changes_is_noticed(tmp_path):
    path = tmp_path / "job.rst"
    path.write_bytes(corpus("ansys/kt1.rst").read_bytes())
    source = open_rst(path)
    path.write_bytes(corpus("ansys/pipe_corner.rst").read_bytes())
    with pytest.raises(InputError, match="has changed"):
        field(source)
