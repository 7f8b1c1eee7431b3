"""Distorted meshes, known stress fields, and quadrature rules that give their exact averages."""

import numpy as np

import fepost
from fepost_readers.cells import CELL_TYPES
from meshes import LIMITS, box

YOUNG = 200_000
POISSON = 0.3
ELASTIC = {"young": YOUNG, "poisson": POISSON, "sed": {"alpha": 0.7, "strength": 1.0}}


def distorted_box(name, counts, kind=None, curved=False, seed=0):
    """Return a box of cells of size 1, whose corners are moved at random within the box's faces.

    `name` is the cell type. `curved` also moves the midside nodes off the straight edges.
    """
    cell_type = CELL_TYPES[name]
    random = np.random.default_rng(seed)
    default_kind = "plane-strain" if cell_type.dimension == 2 else "solid"
    mesh = box(name, counts, kind=kind or default_kind)
    points = mesh.points
    may_move = (points > 0) & (points < 1)  # for each coordinate
    points[:, : cell_type.dimension] *= counts
    max_shift = 0.1 if name.startswith("pyramid") else 0.17
    points += may_move * random.uniform(-max_shift, max_shift, points.shape)
    if cell_type.quadratic:
        nodes = mesh.blocks[0].nodes
        midside = nodes[:, len(cell_type.corners) :]
        points[midside] = points[nodes[:, np.array(cell_type.edges)]].mean(axis=2)
        if curved:
            rows = np.unique(midside)
            points[rows] += may_move[rows] * random.uniform(-0.04, 0.04, (len(rows), 3))
    return mesh


def polynomial_field(degree, seed=1):
    """Return a random linear or quadratic function from points (..., 3) to stresses (..., 6).

    The stress changes by about its own size over two cells.
    """
    random = np.random.default_rng(seed)
    constant = random.normal(size=6)
    gradient = random.normal(size=(3, 6))
    curvature = random.normal(size=(3, 3, 6))

    def field(offsets):
        stress = constant + 0.4 * offsets @ gradient
        if degree > 1:
            stress += 0.1 * np.einsum("...i,...j,ijc->...c", offsets, offsets, curvature)
        return 100 * stress

    return field


def strain_energy_density(stress):
    """Return the elastic strain energy density of stresses (..., 6)."""
    trace = stress[..., :3].sum(axis=-1)
    squared_norm = stress**2 @ [1, 1, 1, 2, 2, 2]
    return ((1 + POISSON) * squared_norm - POISSON * trace**2) / (2 * YOUNG)


def gauss_quadrature(low, high, count=24):
    """Return the points and weights of the Gauss rule on an interval."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (points + 1) / 2, weights * (high - low) / 2


def half_ball_quadrature(radius, dimension):
    """Return quadrature points (points, 3) and weights over the half ball or half disc at y > 0."""
    radii, radial_weights = gauss_quadrature(0, radius)
    azimuths, azimuth_weights = gauss_quadrature(0, np.pi)
    polar_angles, polar_weights = (
        gauss_quadrature(0, np.pi) if dimension == 3 else ([np.pi / 2], [1.0])
    )
    r, phi, theta = np.meshgrid(radii, azimuths, polar_angles, indexing="ij")
    directions = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    offsets = np.stack(directions, -1) * r[..., None]
    weights = np.einsum("i,j,k->ijk", radial_weights, azimuth_weights, polar_weights)
    return offsets.reshape(-1, 3), (weights * r ** (dimension - 1) * np.sin(theta)).ravel()


def assess_with_average(
    file, average, criterion="sed-static", loads=None, model=None, material=None, **keys
):
    """Run one averaged assessment, named "a". Return the results and the assessment's record."""
    results = fepost.run(
        {
            "model": {"file": str(file), **(model or {})},
            "material": LIMITS | ELASTIC | (material or {}),
            "load": loads or [{"frame": 1}],
            "assess": {"name": "a", "criterion": criterion, "average": average, **keys},
        }
    )
    return results, results.summary["assessments"]["a"]
