"""Small jobs of every kind, for the tests of chunks, resuming and clusters."""

import numpy as np

import holed_plate
from fepost.assessment.assessment import Assessment

CURVES = {
    "sn": {"knee_cycles": 1e6, "slope": 5},
    "strain_life": {"strength": 1200, "b": -0.09, "ductility": 0.5, "c": -0.6},
}
SIGNALS = 90 * np.random.default_rng(0).normal(size=(2, 60))
SPHERE = {"method": "sphere", "radius": 1.5}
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
    return holed_plate.write(folder / "plate.h5", nodes, frames)


def job(file, kind="planes"):
    assess = dict(KINDS[kind])
    loads = assess.pop("load", None)
    keys = holed_plate.job(file, **assess)
    return keys | {"material": keys["material"] | CURVES, "load": loads or keys["load"]}


def assert_same(one, other):
    """To the last bit."""
    assert one.field_names == other.field_names
    for name in one.field_names:
        np.testing.assert_array_equal(one.field(name), other.field(name), err_msg=name)
    assert one.summary == other.summary


def count_points(monkeypatch):
    """A list that gets the size of each plain chunk that this process computes."""
    sizes, chunk = [], Assessment.evaluate

    def counting(self, rows):
        sizes.append(rows.stop - rows.start)
        return chunk(self, rows)

    monkeypatch.setattr(Assessment, "evaluate", counting)
    return sizes
