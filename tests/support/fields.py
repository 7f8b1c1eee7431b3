"""Distorted meshes with known fields, and integrals of those over plain regions."""

import numpy as np

import fepost
from fepost_readers.cells import CELL_TYPES
from meshes import LIMITS, box

YOUNG, POISSON = 200_000, 0.3
ELASTIC = {"young": YOUNG, "poisson": POISSON, "sed": {"alpha": 0.7, "strength": 1.0}}


def distorted(name, counts, kind=None, curved=False, seed=0):
    """A box of cells of size 1, whose corners are moved at random without leaving its faces."""
    shape, random = CELL_TYPES[name], np.random.default_rng(seed)
    mesh = box(name, counts, kind=kind or ("solid", "plane-strain")[shape.dimension == 2])
    is_loose = (mesh.points > 0) & (mesh.points < 1)
    mesh.points[:, : shape.dimension] *= counts
    reach = 0.1 if name.startswith("pyramid") else 0.17
    mesh.points += is_loose * random.uniform(-reach, reach, mesh.points.shape)
    nodes, corners = mesh.blocks[0].nodes, len(shape.corners)
    if shape.quadratic:
        mesh.points[nodes[:, corners:]] = mesh.points[nodes[:, np.array(shape.edges)]].mean(axis=2)
        middles = np.unique(nodes[:, corners:])
        mesh.points[middles] += (
            curved * is_loose[middles] * random.uniform(-0.04, 0.04, (len(middles), 3))
        )
    return mesh


def polynomial(degree, seed=1):
    """A stress field, from points (..., 3), that changes by about its own size over two cells."""
    random = np.random.default_rng(seed)
    constant, slope, bow = (random.normal(size=(*[3] * order, 6)) for order in range(3))

    def field(offsets):
        curve = np.einsum("...i,...j,ijc->...c", offsets, offsets, bow) * (degree > 1)
        return 100 * (constant + 0.4 * offsets @ slope + 0.1 * curve)

    return field


def density(stress):
    trace, squares = stress[..., :3].sum(axis=-1), stress**2 @ [1, 1, 1, 2, 2, 2]
    return ((1 + POISSON) * squares - POISSON * trace**2) / (2 * YOUNG)


def gauss(low, high, count=24):
    places, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (places + 1) / 2, weights * (high - low) / 2


def half_ball(radius, dimension):
    """Offsets and weights over the half that lies at y > 0."""
    (r, wr), (a, wa), (b, wb) = gauss(0, radius), gauss(0, np.pi), gauss(0, np.pi)
    b, wb = (b, wb) if dimension == 3 else (np.array([np.pi / 2]), np.ones(1))
    r, a, b = np.meshgrid(r, a, b, indexing="ij")
    offsets = np.stack([np.sin(b) * np.cos(a), np.sin(b) * np.sin(a), np.cos(b)], -1) * r[..., None]
    weights = np.einsum("i,j,k->ijk", wr, wa, wb) * r ** (dimension - 1) * np.sin(b)
    return offsets.reshape(-1, 3), weights.ravel()


def assessed(file, average, criterion="sed-static", loads=None, model=None, material=None, **keys):
    """The results, and the one assessment's record."""
    constants = {**LIMITS, **ELASTIC, **(material or {})}
    results = fepost.run(
        {
            "model": {"file": str(file), **(model or {})},
            "material": constants,
            "load": loads or [{"frame": 1}],
            "assess": {"name": "a", "criterion": criterion, "average": average, **keys},
        }
    )
    return results, results.summary["assessments"]["a"]
