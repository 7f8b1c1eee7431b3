"""Jobs of every kind on a small plate with a hole, to test what large jobs rely on.

That is chunks, memory limits, resuming and clusters.
"""

import tracemalloc

import numpy as np

import holed_plate
from fepost.assessment.assessment import Assessment

CURVES = {
    "sn": {"knee_cycles": 1e6, "slope": 5},
    "strain_life": {"strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6},
}
SIGNALS = 90 * np.random.default_rng(0).normal(size=(2, 60))
SPHERE = {"method": "sphere", "radius": 1.5}
# The keys of the assessment for each kind of job, and its loads if they are not the plate's sines
KINDS = {
    "planes": {"region": "all"},
    "frames": {"load": {"frames": "all", "scale": 150}},
    "spheres": {"average": SPHERE},
    "energy": {"criterion": "sed-m1", "average": SPHERE},
    "depths": {"average": {"method": "line", "length": 0.5}, "affected_depth": True},
    "plastic": {"criterion": "swt", "plasticity": "darlet"},
    "strain planes": {"criterion": "brown-miller"},
    "counted": {
        "criterion": "normal-stress",
        "load": [{"frame": n, "history": each} for n, each in enumerate(SIGNALS, start=1)],
    },
}


def plate(folder, nodes=700, frames=6):
    """Write the plate as a store, and return its path."""
    return holed_plate.write(folder / "plate.h5", nodes, frames)


def job(file, kind="planes"):
    """Return the keys of one of the `KINDS` of job."""
    assess = dict(KINDS[kind])
    loads = assess.pop("load", None)
    keys = holed_plate.job(file, **assess)
    return keys | {"material": keys["material"] | CURVES, "load": loads or keys["load"]}


def assert_same(results, expected):
    """Assert that two runs have the same fields, to the last bit, and the same summary."""
    assert results.field_names == expected.field_names
    for name in results.field_names:
        np.testing.assert_array_equal(results.field(name), expected.field(name), err_msg=name)
    assert results.summary == expected.summary


def record_chunk_sizes(monkeypatch):
    """Return a list that receives the size of each chunk that this process evaluates."""
    sizes = []
    evaluate = Assessment.evaluate

    def evaluate_and_record(self, rows):
        sizes.append(rows.stop - rows.start)
        return evaluate(self, rows)

    monkeypatch.setattr(Assessment, "evaluate", evaluate_and_record)
    return sizes


def peak_memory(function, *arguments, **options):
    """Call a function, and return the most bytes that it had allocated at any time."""
    tracemalloc.start()
    try:
        function(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def folder_contents(folder):
    """Return the bytes of each file in a folder, by its name."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
