"""Jobs on a cube of uniform stress, and what their checks found."""

import numpy as np

import fepost
from meshes import box, save_model

XX, YY, ZZ, XY = np.eye(6)[:4]


def run(file, material, loads, model=None, tables=None, **assess):
    """Return the record of one assessment, which is by Findley unless `assess` says otherwise."""
    job = {
        "model": {"file": str(file), **(model or {})},
        "material": material,
        "load": loads,
        "assess": {"name": "a", "criterion": "findley", **assess},
    }
    return fepost.run(job | (tables or {})).summary["assessments"]["a"]


def cube(folder, *stresses):
    """Write a cube with one frame for each uniform stress, and return its path."""
    mesh = box("hexahedron20", 1)
    frames = (np.tile(stress, (len(mesh.points), 1)).astype(float) for stress in stresses)
    return save_model(folder / f"cube{len(list(folder.iterdir()))}.h5", mesh, *frames)


def check(record, code):
    """Return the record of one check."""
    return next(each for each in record["checks"] if each["code"] == code)


def failed(record):
    """Return the codes of the failed checks that concern the material."""
    codes = {each["code"] for each in record["checks"] if each["status"] == "failed"}
    return codes & {"material", "temperature", "mean-stress", "criterion", "yield"}
