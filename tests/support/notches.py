"""Notched parts, meshed freely by gmsh and solved by CalculiX.

No mesh is fitted to a control volume. Lengths are in mm, and each part is pulled along y.
"""

import contextlib
import shutil
import subprocess

import numpy as np
import pytest

import fepost
from corpus import require
from fields import YOUNG

_BAR_RADIUS = 10
_NET_RADIUS = 7
_SYMMETRY = "AXIS, 1\nBASE, 2\n"  # the supports on x = 0 and y = 0
_THICKNESS = "\n0.01"


@contextlib.contextmanager
def _gmsh_session():
    gmsh = pytest.importorskip("gmsh")
    require(shutil.which("ccx"), "CalculiX (ccx)")
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield gmsh
    finally:
        gmsh.finalize()


def _add_outline(gmsh, *corners):
    """Add a plane surface. A corner (x, y, centre x, centre y) is reached along an arc."""
    occ = gmsh.model.occ
    tags = [occ.addPoint(*corner[:2], 0) for corner in corners]
    curves = [
        occ.addCircleArc(start, occ.addPoint(*corner[2:], 0), end)
        if len(corner) == 4
        else occ.addLine(start, end)
        for start, end, corner in zip([tags[-1], *tags], tags, corners, strict=False)
    ]
    return occ.addPlaneSurface([occ.addCurveLoop(curves)])


def _mesh(gmsh, dimension, size, root_radius, fine_zone, growth=0.3):
    """Return the points and quadratic cells of a mesh, in the node order of CalculiX.

    The cells have `size` within `fine_zone` of the ring that lies at `root_radius` from the y axis.
    Farther out, their size rises by `growth` times the distance.
    """

    def size_at(_dimension, _tag, x, y, z, _default):
        return size + growth * max(0, np.hypot(np.hypot(x, z) - root_radius, y) - fine_zone)

    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.model.mesh.setSizeCallback(size_at)
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    used_tags, rows = np.unique(gmsh.model.mesh.getElements(dimension)[2][0], return_inverse=True)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used_tags)]]
    if dimension == 3:
        return points, rows.reshape(-1, 10)[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]
    cells = rows.reshape(-1, 6)
    first, second, third = points[cells.T[:3]]
    is_anticlockwise = np.cross(second - first, third - first)[:, 2:] > 0
    return points, np.where(is_anticlockwise, cells, cells[:, [0, 2, 1, 5, 4, 3]])


def _solve(
    folder, points, cells, element, sets, boundary, poisson, after_section="", flat=True, plastic=""
):
    """Write a deck, solve it, and return the path of its .frd file.

    `sets` holds a mask of nodes for each name. `after_section` and `plastic` are further lines of
    the deck. `flat` asks for text results on the 2D mesh, and not binary ones on the expanded mesh.
    """
    lines = ["*NODE"]
    lines += [f"{n}, {x:.12e}, {y:.12e}, {z:.12e}" for n, (x, y, z) in enumerate(points, 1)]
    lines += [f"*ELEMENT, TYPE={element}, ELSET=ALL"]
    lines += [", ".join(map(str, [n, *nodes + 1])) for n, nodes in enumerate(cells, 1)]
    for name, mask in sets.items():
        lines += [f"*NSET, NSET={name}", *map(str, np.flatnonzero(mask) + 1)]
    output = (
        "*NODE FILE, OUTPUT=2D\nU\n*EL FILE\nS" if flat else "*NODE OUTPUT\nU\n*ELEMENT OUTPUT\nS"
    )
    if plastic:
        output += ", E, PEEQ"
    lines += [
        f"*MATERIAL, NAME=M\n*ELASTIC\n{YOUNG}, {poisson}{plastic}",
        f"*SOLID SECTION, ELSET=ALL, MATERIAL=M{after_section}",
        f"*STEP\n*STATIC\n*BOUNDARY\n{boundary}\n{output}\n*EL PRINT, ELSET=ALL\nS\n*END STEP\n",
    ]
    folder.mkdir(exist_ok=True)
    (folder / "part.inp").write_text("\n".join(lines))
    subprocess.run(["ccx", "part"], cwd=folder, check=True, capture_output=True)
    return folder / "part.frd"


def _remote_stress(file):
    """Return the mean axial stress at the loaded end."""
    model = fepost.read(file)
    y = model.points[:, 1]
    return model.stress(1)[np.isclose(y, y.max()), 1].mean()


def _net_stress(file):
    """Return the nominal stress on the net section of the bar."""
    return _remote_stress(file) * (_BAR_RADIUS / _NET_RADIUS) ** 2


def _node_sets(points):
    x, y, _ = points.T
    return {"AXIS": abs(x) < 1e-9, "BASE": abs(y) < 1e-9, "TOP": np.isclose(y, y.max())}


def _add_bar_outline(gmsh, rho):
    """Add half of a 20 mm bar, with a 90 degree notch that is 3 mm deep and has the radius rho."""
    x = _NET_RADIUS + rho * (1 - np.sqrt(0.5))  # where the root's arc meets the flank
    y = rho * np.sqrt(0.5)
    notch = (_NET_RADIUS, 0), (x, y, _NET_RADIUS + rho, 0), (_BAR_RADIUS, y + _BAR_RADIUS - x)
    return _add_outline(gmsh, (0, 0), *notch, (_BAR_RADIUS, 40), (0, 40))


def solve_bar(folder, rho, poisson, size, flat=True):
    """Solve the axisymmetric notched bar. Return the result file and the net-section stress."""
    with _gmsh_session() as gmsh:
        _add_bar_outline(gmsh, rho)
        points, cells = _mesh(gmsh, 2, size, _NET_RADIUS, 0.15)
    boundary = _SYMMETRY + "TOP, 2, 2, 0.02"
    file = _solve(folder, points, cells, "CAX6", _node_sets(points), boundary, poisson, flat=flat)
    return file, _net_stress(file)


def solve_sector(folder, rho, poisson, size, degrees=3.0):
    """Solve the same bar as a sector of tetrahedra, whose notch root is the node set ROOT."""
    angle = np.radians(degrees)
    with _gmsh_session() as gmsh:
        gmsh.model.occ.revolve([(2, _add_bar_outline(gmsh, rho))], 0, 0, 0, 0, 1, 0, angle)
        points, cells = _mesh(gmsh, 3, size, _NET_RADIUS, 0.1, growth=0.35)
    sets = _node_sets(points)
    x, _, z = points.T
    is_on_flank = (abs(z) < 1e-9) | np.isclose(np.arctan2(-z, x), angle)
    sets["FLANKS"] = is_on_flank & ~sets["AXIS"]
    sets["ROOT"] = sets["BASE"] & np.isclose(np.hypot(x, z), _NET_RADIUS)
    equations = "\n*EQUATION"  # the nodes of the flanks do not move around the axis
    for row in np.flatnonzero(sets["FLANKS"]):
        equations += f"\n2\n{row + 1}, 3, {x[row]:.10e}, {row + 1}, 1, {-z[row]:.10e}"
    boundary = "AXIS, 1\nAXIS, 3\nBASE, 2\nTOP, 2, 2, 0.02"
    file = _solve(folder, points, cells, "C3D10", sets, boundary, poisson, equations, flat=False)
    return file, _net_stress(file)


def solve_hole(folder, element, size, flat=True):
    """Solve a quarter of a wide plate with a hole of radius 1, or with CAX6 a spherical cavity.

    Return the result file and the remote stress.
    """
    with _gmsh_session() as gmsh:
        _add_outline(gmsh, (0, 1), (1, 0, 0, 0), (200, 0), (200, 200), (0, 200))
        points, cells = _mesh(gmsh, 2, size, 1, 0.5, growth=size + 0.1)
    thickness = "" if element == "CAX6" else _THICKNESS
    boundary = _SYMMETRY + "TOP, 2, 2, 0.1"
    sets = _node_sets(points)
    file = _solve(folder, points, cells, element, sets, boundary, 0.3, thickness, flat)
    return file, _remote_stress(file)


def solve_crack(folder, size):
    """Solve a quarter of a wide plate with a crack of half length 1, under equibiaxial tension.

    Return the result file and the remote stress.
    """
    with _gmsh_session() as gmsh:
        _add_outline(gmsh, (0, 0), (1, 0), (200, 0), (200, 200), (0, 200))
        points, cells = _mesh(gmsh, 2, size, 1, 0.0, growth=0.25)
    sets = _node_sets(points)
    sets["BASE"] &= points[:, 0] > 1 - 1e-9
    sets["SIDE"] = np.isclose(points[:, 0], 200)
    boundary = _SYMMETRY + "TOP, 2, 2, 0.1\nSIDE, 1, 1, 0.1"
    file = _solve(folder, points, cells, "CPE6", sets, boundary, 0.3, _THICKNESS)
    return file, _remote_stress(file)


def notched_strip(folder):
    """Solve a quarter of a strip in plane strain, with its notch root at x = 4.

    Return a result file for each material: "elastic", nearly "incompressible", and "plastic".
    """
    with _gmsh_session() as gmsh:
        _add_outline(gmsh, (0, 0), (4, 0), (5, 1, 5, 0), (5, 20), (0, 20))
        points, cells = _mesh(gmsh, 2, 0.04, 4, 0.3)
    part = points, cells, "CPE6", _node_sets(points), _SYMMETRY + "TOP, 2, 2, 0.025"
    materials = [
        ("elastic", 0.3, ""),
        ("incompressible", 0.49, ""),
        ("plastic", 0.3, "\n*PLASTIC\n400, 0\n1400, 0.1"),
    ]
    return {
        name: _solve(folder / name, *part, poisson, _THICKNESS, plastic=plastic)
        for name, poisson, plastic in materials
    }
