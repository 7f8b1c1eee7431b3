"""Notched parts, meshed freely by gmsh and solved by CalculiX. No mesh knows a control volume."""

import contextlib
import shutil
import subprocess

import numpy as np
import pytest

import fepost
from corpus import require
from fields import YOUNG


@contextlib.contextmanager
def _geometry():
    gmsh = pytest.importorskip("gmsh")
    require(shutil.which("ccx"), "CalculiX (ccx)")
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield gmsh
    finally:
        gmsh.finalize()


def _outline(gmsh, *corners):
    """A corner (x, y, centre x, centre y) is reached along an arc."""
    occ = gmsh.model.occ
    tags = [occ.addPoint(*corner[:2], 0) for corner in corners]
    curves = [
        occ.addCircleArc(start, occ.addPoint(*corner[2:], 0), end)
        if len(corner) == 4
        else occ.addLine(start, end)
        for start, end, corner in zip([tags[-1], *tags], tags, corners, strict=False)
    ]
    return occ.addPlaneSurface([occ.addCurveLoop(curves)])


def _mesh(gmsh, dimension, size, root, zone, growth=0.3):
    """Quadratic cells of ``size`` within ``zone`` of the ring at radius ``root``."""
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.model.mesh.setSizeCallback(
        lambda d, tag, x, y, z, lc: (
            size + growth * max(0, np.hypot(np.hypot(x, z) - root, y) - zone)
        )
    )
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(2)
    tags, points, _ = gmsh.model.mesh.getNodes()
    cells = gmsh.model.mesh.getElements(dimension)[2][0].reshape(-1, 6 if dimension == 2 else 10)
    used, rows = np.unique(cells, return_inverse=True)
    points, cells = (
        points.reshape(-1, 3)[np.argsort(tags)][np.searchsorted(np.sort(tags), used)],
        rows.reshape(cells.shape),
    )
    if dimension == 3:
        return points, cells[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]
    turns = np.cross(*(points[cells[:, k]] - points[cells[:, 0]] for k in (1, 2)))[:, 2]
    return points, np.where(turns[:, None] > 0, cells, cells[:, [0, 2, 1, 5, 4, 3]])


def _solve(folder, points, cells, element, sets, boundary, poisson, extra="", flat=True, flow=""):
    """``flat`` asks for text results on the 2D mesh, not binary ones on the expanded."""
    lines = [
        "*NODE",
        *(f"{n}, {x:.12e}, {y:.12e}, {z:.12e}" for n, (x, y, z) in enumerate(points, 1)),
    ]
    lines += [f"*ELEMENT, TYPE={element}, ELSET=ALL"]
    lines += [", ".join(map(str, [n, *nodes + 1])) for n, nodes in enumerate(cells, 1)]
    for name, mask in sets.items():
        lines += [f"*NSET, NSET={name}", *map(str, np.flatnonzero(mask) + 1)]
    output = (
        "*NODE FILE, OUTPUT=2D\nU\n*EL FILE\nS" if flat else "*NODE OUTPUT\nU\n*ELEMENT OUTPUT\nS"
    )
    output += ", E, PEEQ" * bool(flow)
    lines += [
        f"*MATERIAL, NAME=M\n*ELASTIC\n{YOUNG}, {poisson}{flow}",
        f"*SOLID SECTION, ELSET=ALL, MATERIAL=M{extra}",
        f"*STEP\n*STATIC\n*BOUNDARY\n{boundary}\n{output}\n*EL PRINT, ELSET=ALL\nS\n*END STEP\n",
    ]
    folder.mkdir(exist_ok=True)
    (folder / "part.inp").write_text("\n".join(lines))
    subprocess.run(["ccx", "part"], cwd=folder, check=True, capture_output=True)
    return folder / "part.frd"


def _far_stress(file):
    model = fepost.read(file)
    return model.stress(1)[np.isclose(model.points[:, 1], model.points[:, 1].max()), 1].mean()


def _sets(points):
    x, y, _ = points.T
    return {"AXIS": abs(x) < 1e-9, "BASE": abs(y) < 1e-9, "TOP": np.isclose(y, y.max())}


def _bar_outline(gmsh, rho):
    """Half of a bar of 20 mm with a 90 degree notch 3 mm deep."""
    x, y = 7 + rho * (1 - np.sqrt(0.5)), rho * np.sqrt(0.5)
    return _outline(gmsh, (0, 0), (7, 0), (x, y, 7 + rho, 0), (10, y + 10 - x), (10, 40), (0, 40))


def bar(folder, rho, poisson, size, flat=True):
    """The result, and its nominal stress on the net section."""
    with _geometry() as gmsh:
        _bar_outline(gmsh, rho)
        points, cells = _mesh(gmsh, 2, size, 7, 0.15)
    boundary = "AXIS, 1\nBASE, 2\nTOP, 2, 2, 0.02"
    file = _solve(folder, points, cells, "CAX6", _sets(points), boundary, poisson, flat=flat)
    return file, _far_stress(file) * (10 / 7) ** 2


def sector(folder, rho, poisson, size, degrees=3.0):
    """The same bar as a sector of tetrahedra, with its root as the set ROOT."""
    with _geometry() as gmsh:
        gmsh.model.occ.revolve(
            [(2, _bar_outline(gmsh, rho))], 0, 0, 0, 0, 1, 0, np.radians(degrees)
        )
        points, cells = _mesh(gmsh, 3, size, 7, 0.1, growth=0.35)
    sets, (x, _, z) = _sets(points), points.T
    on_flank = (abs(z) < 1e-9) | np.isclose(np.arctan2(-z, x), np.radians(degrees))
    sets |= {
        "FLANKS": on_flank & ~sets["AXIS"],
        "ROOT": sets["BASE"] & np.isclose(np.hypot(x, z), 7),
    }
    flanks = np.flatnonzero(sets["FLANKS"])
    held = [f"2\n{n + 1}, 3, {x[n]:.10e}, {n + 1}, 1, {-z[n]:.10e}" for n in flanks]
    boundary = "AXIS, 1\nAXIS, 3\nBASE, 2\nTOP, 2, 2, 0.02"
    extra = "\n*EQUATION\n" + "\n".join(held)
    file = _solve(folder, points, cells, "C3D10", sets, boundary, poisson, extra, flat=False)
    return file, _far_stress(file) * (10 / 7) ** 2


def hole(folder, element, size, flat=True):
    """A quarter of a wide plate with a hole of radius 1, or with CAX6 of a body with a cavity."""
    with _geometry() as gmsh:
        _outline(gmsh, (0, 1), (1, 0, 0, 0), (200, 0), (200, 200), (0, 200))
        points, cells = _mesh(gmsh, 2, size, 1, 0.5, growth=size + 0.1)
    thickness = "\n0.01" * (element != "CAX6")
    boundary = "AXIS, 1\nBASE, 2\nTOP, 2, 2, 0.1"
    file = _solve(folder, points, cells, element, _sets(points), boundary, 0.3, thickness, flat)
    return file, _far_stress(file)


def crack(folder, size):
    """A quarter of a wide plate with a crack of half length 1, pulled equally both ways."""
    with _geometry() as gmsh:
        _outline(gmsh, (0, 0), (1, 0), (200, 0), (200, 200), (0, 200))
        points, cells = _mesh(gmsh, 2, size, 1, 0.0, growth=0.25)
    sets, x = _sets(points), points[:, 0]
    sets |= {"BASE": sets["BASE"] & (x > 1 - 1e-9), "SIDE": np.isclose(x, 200)}
    boundary = "AXIS, 1\nBASE, 2\nTOP, 2, 2, 0.1\nSIDE, 1, 1, 0.1"
    file = _solve(folder, points, cells, "CPE6", sets, boundary, 0.3, "\n0.01")
    return file, _far_stress(file)


def notched_strip(folder):
    """A quarter in plane strain, with its root at x = 4: elastic, incompressible, and plastic."""
    with _geometry() as gmsh:
        _outline(gmsh, (0, 0), (4, 0), (5, 1, 5, 0), (5, 20), (0, 20))
        points, cells = _mesh(gmsh, 2, 0.04, 4, 0.3)
    boundary, flow = "AXIS, 1\nBASE, 2\nTOP, 2, 2, 0.025", "\n*PLASTIC\n400, 0\n1400, 0.1"
    return [
        _solve(
            folder / name,
            points,
            cells,
            "CPE6",
            _sets(points),
            boundary,
            poisson,
            "\n0.01",
            True,
            law,
        )
        for name, poisson, law in (
            ("elastic", 0.3, ""),
            ("rubber", 0.49, ""),
            ("plastic", 0.3, flow),
        )
    ]
