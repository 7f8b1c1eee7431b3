"""Small meshes of every cell type, and result files made from formulas."""

import itertools

import numpy as np

from fepost.model.store import write_store
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import CellBlock, Field, Frame, Mesh, Source

SOLIDS = [name for name, shape in CELL_TYPES.items() if shape.dimension == 3]
PLANES = [name for name, shape in CELL_TYPES.items() if shape.dimension == 2]
LIMITS = {"axial_limit": 398, "torsion_limit": 260, "ultimate": 1025}

_CUBE = np.array(CELL_TYPES["hexahedron"].corners) + 1  # a cube is 2 wide, and its centre is 8
_PIECES = {
    "quad": [[0, 1, 2, 3]],
    "triangle": [[0, 1, 2], [0, 2, 3]],
    "hexahedron": [list(range(8))],
    "wedge": [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]],
    "tetra": [[0, a, b, 6] for a, b in itertools.pairwise([1, 2, 3, 7, 4, 5, 1])],
    "pyramid": [[*side[::-1], 8] for side in CELL_TYPES["hexahedron"].sides],
}


def box(name, counts, place=None, kind=None):
    """The unit square or cube in ``counts`` cells; ``place`` moves its points."""
    shape = CELL_TYPES[name]
    counts = np.broadcast_to(counts, shape.dimension)
    cubes = 2 * np.array([[*at, 0][:3] for at in np.ndindex(*counts)])
    pieces = np.vstack([_CUBE, [1, 1, 1]])[_PIECES[name.rstrip("0123456789")]]
    corners = 2 * (cubes[:, None, None] + pieces).reshape(-1, len(shape.corners), 3)
    nodes = np.concatenate([corners, corners[:, np.array(shape.edges)].sum(axis=2) // 2], axis=1)
    grid, rows = np.unique(nodes[:, : shape.size].reshape(-1, 3), axis=0, return_inverse=True)
    points = grid / (4 * np.array([*counts, 1][:3]))
    rows, kind = rows.reshape(-1, shape.size), kind or ("solid", "plane")[shape.dimension == 2]
    block = CellBlock(name, rows, 100 + np.arange(len(rows)), kind, np.full(len(rows), -1))
    return Mesh(place(points) if place else points, 10 + 3 * np.arange(len(points)), [block])


def uniaxial(values, component=0):
    stress = np.zeros((len(values), 6))
    stress[:, component] = values
    return stress


def saved(path, mesh, *frames, location="node"):
    """A store whose frames are stress arrays, or dicts of fields."""

    def fields(frame):
        named = frame if isinstance(frame, dict) else {"stress": frame}
        where = {"displacement": "node"}
        return {
            k: Field(where.get(k, location), k.upper(), lambda v=v: v) for k, v in named.items()
        }

    frames = [Frame(float(n), n, 1, fields(frame)) for n, frame in enumerate(frames, start=1)]
    write_store(Source("test", mesh, frames), path, lambda done, total: None)
    return path


def job(file, criterion="findley", loads=None, model=None, **assess):
    return {
        "model": {"file": str(file), **(model or {})},
        "material": dict(LIMITS),
        "load": loads or [{"amplitude": 1}],
        "assess": [{"name": "a", "criterion": criterion, **assess}],
    }
