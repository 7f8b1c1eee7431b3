"""Exodus files written by the Exodus library within VTK, by meshio, and after the manual."""

import meshio
import numpy as np
import pytest
import pyvista
from damaged_files import accepted, corruptions, truncations
from reading import CUBE, stress
from sample_cells import linear_stress, volumes, vtk_cell
from vtkmodules.vtkIOExodus import vtkExodusIIWriter

from fepost_readers.cells import CELL_TYPES
from fepost_readers.errors import InputError
from fepost_readers.exchange import EXODUS
from fepost_readers.source import ReadOptions

netCDF4 = pytest.importorskip("netCDF4")

AXES = ["xx", "yy", "zz", "xy", "yz", "zx"]
POINTS = np.array([*CUBE, (0, 0, 2)], dtype=float)
BLOCKS = [("HEX8", [range(1, 9)]), ("SPHERE", [[1]]), ("TETRA", [[5, 6, 8, 9]])]
VALUES = linear_stress(POINTS)
NODAL = {f"stress_{axes}": VALUES[:, index] for index, axes in enumerate(AXES)}
FILE_FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


def open_exodus(path, *options):
    return EXODUS.open(path, ReadOptions(*options))


def write_exodus(
    folder, nodal=NODAL, cells=(), file_format=FILE_FORMATS[1], points=POINTS, blocks=BLOCKS
):
    """Write three steps, with the values multiplied by 0, 1 and 2. Only block 1 has `cells`."""
    with netCDF4.Dataset(folder / "a.e", "w", format=file_format) as file:
        file.createDimension("time_step", None)

        def put(name, values, dtype, timed=False):
            values = np.array(values, dtype=dtype)
            axes = [
                file.createDimension(f"{name}_{index}", n).name
                for index, n in enumerate(values.shape)
            ]
            if timed:
                axes.insert(0, "time_step")
                values = np.multiply.outer(np.arange(3), values)
            variable = file.createVariable(name, dtype, axes)
            variable[:] = values
            return variable

        def put_names(name, names):
            if names:
                put(name, np.array(list(names), "S33").view("S1").reshape(-1, 33), "S1")

        put("time_whole", 0.5, "f8", timed=True)
        for axis, column in zip("xyz", points.T, strict=False):
            put(f"coord{axis}", column, "f8")
        for index, (element, nodes) in enumerate(blocks, start=1):
            put(f"connect{index}", nodes, "i4").elem_type = element
        put("eb_prop1", 10 * np.arange(1, len(blocks) + 1), "i4")
        put_names("eb_names", ["steel"] + [""] * (len(blocks) - 1))
        put("node_num_map", np.arange(len(points)) + 101, "i4")
        put("elem_num_map", np.arange(len(blocks)) + 51, "i4")
        put("ns_prop1", [7], "i4")
        put("node_ns1", [2, 3], "i4")
        put_names("name_nod_var", nodal)
        put_names("name_elem_var", cells)
        for index, name in enumerate(nodal, start=1):
            put(f"vals_nod_var{index}", nodal[name], "f8", timed=True)
        for index, name in enumerate(cells, start=1):
            put(f"vals_elem_var{index}eb1", [cells[name]], "f4", timed=True)
    return folder / "a.e"


@pytest.mark.parametrize("file_format", FILE_FORMATS)
def test_steps_blocks_and_sets(tmp_path, file_format):
    displacement = {f"disp_{axis}": POINTS[:, index] for index, axis in enumerate("xyz")}
    source = open_exodus(write_exodus(tmp_path, NODAL | displacement, file_format=file_format))
    mesh = source.mesh
    assert [frame.value for frame in source.frames] == [0, 0.5, 1]
    for step in range(3):
        np.testing.assert_array_equal(stress(source, step), step * VALUES)
    np.testing.assert_array_equal(source.frames[2].fields["displacement"].load(), 2 * POINTS)
    assert volumes(mesh) == pytest.approx([1, 1 / 6])
    assert [(b.ids[0], mesh.materials[b.material[0]].name) for b in mesh.blocks] == [
        (51, "steel"),
        (53, "block 30"),
    ]
    assert mesh.node_ids[mesh.node_sets["nodeset 7"]].tolist() == [102, 103]
    assert (mesh.cell_sets["block 30"].tolist(), source.doubts) == ([1], [])


@pytest.mark.parametrize(
    "names",
    [
        [f"SIG{axes.upper()}" for axes in AXES],
        [f"stress_{axes}" for axes in ("00", "11", "22", "01", "12", "02")],
        [f"S{axes}" for axes in ("11", "22", "33", "12", "23", "13")],
    ],
)
def test_element_variables(tmp_path, names):
    source = open_exodus(write_exodus(tmp_path, {}, dict(zip(names, VALUES[6], strict=True))))
    np.testing.assert_array_equal(stress(source, 1), [VALUES[6], [np.nan] * 6])
    assert "understates" in source.doubts[0]


def test_numbered_variables_are_doubted_until_given(tmp_path):
    path = write_exodus(tmp_path, {f"T_{index + 1}": VALUES[:, index] for index in range(6)})
    assert "--components" in open_exodus(path, "T").doubts[0]
    source = open_exodus(path, "T", ("xx", "yy", "zz", "yz", "xz", "xy"))
    np.testing.assert_array_equal(stress(source, 1), VALUES[:, [0, 1, 2, 5, 3, 4]])
    assert source.doubts == []


def test_a_missing_component_is_not_zero(tmp_path):
    path = write_exodus(tmp_path, dict(list(NODAL.items())[:4]))
    source = open_exodus(path)
    assert "stress" not in source.frames[1].fields
    assert "stress (xx xy yy zz)" in source.request
    with pytest.raises(InputError, match="needs the components xx yy zz xy yz xz"):
        open_exodus(path, "stress")


def test_a_plane_model_without_zz(tmp_path):
    nodal = {name: NODAL[name][:4] for name in ("stress_xx", "stress_yy", "stress_xy")}
    path = write_exodus(tmp_path, nodal, points=POINTS[:4, :2], blocks=[("QUAD4", [[1, 2, 3, 4]])])
    source = open_exodus(path)
    np.testing.assert_array_equal(stress(source, 1), VALUES[:4] * [1, 1, 0, 1, 0, 0])
    assert (source.mesh.blocks[0].kind, "no zz" in source.doubts[0]) == ("plane-stress", True)
    assert open_exodus(path, None, ("xx", "yy", "xy")).doubts == []


@pytest.mark.parametrize(
    ("name", "volume"), [("hexahedron20", 1), ("wedge15", 0.5), ("wedge", 0.5), ("tetra10", 1 / 6)]
)
def test_the_exodus_library(tmp_path, name, volume):
    points = vtk_cell(name)
    grid = pyvista.UnstructuredGrid(
        [len(points), *range(len(points))], [CELL_TYPES[name].vtk], points
    )
    for index, axes in enumerate(AXES):
        grid.point_data[f"stress_{axes}"] = linear_stress(points)[:, index]
    writer = vtkExodusIIWriter()
    writer.SetFileName(str(tmp_path / "a.exo"))
    writer.SetInputData(grid)
    writer.Write()
    del writer
    source = open_exodus(tmp_path / "a.exo")
    assert volumes(source.mesh) == pytest.approx([volume])
    np.testing.assert_allclose(stress(source), linear_stress(source.mesh.points), rtol=1e-6)


@pytest.mark.parametrize(
    ("element", "corners", "edges", "volume"),
    [
        ("HEX20", CUBE, "12 23 34 41 15 26 37 48 56 67 78 85", 1),
        (
            "WEDGE15",
            [CUBE[corner] for corner in (0, 1, 3, 4, 5, 7)],
            "12 23 31 14 25 36 45 56 64",
            1 / 2,
        ),
        ("PYRAMID13", CUBE[:5], "12 23 34 41 15 25 35 45", 1 / 3),
    ],
)
def test_the_manuals_order_of_nodes(tmp_path, element, corners, edges, volume):
    ends = np.array([[int(end) - 1 for end in edge] for edge in edges.split()])
    points = np.vstack([corners, np.array(corners)[ends].mean(axis=1)])
    blocks = [(element, [range(1, len(points) + 1)])]
    source = open_exodus(write_exodus(tmp_path, {}, points=points, blocks=blocks))
    assert (volumes(source.mesh).tolist(), source.warnings) == (pytest.approx([volume]), [])


def test_meshio_keeps_the_order_of_vtk(tmp_path):
    points = vtk_cell("hexahedron20")
    data = {"stress": linear_stress(points)}
    meshio.Mesh(points, [("hexahedron20", [range(20)])], data).write(tmp_path / "a.e")
    source = open_exodus(tmp_path / "a.e")
    assert volumes(source.mesh) == pytest.approx([1])
    np.testing.assert_array_equal(stress(source), data["stress"])
    assert "--components" in source.doubts[0]


def test_unknown_elements_are_refused(tmp_path):
    with pytest.raises(InputError, match="'SUPER' with 3 nodes"):
        open_exodus(write_exodus(tmp_path, blocks=[("SUPER", [[1, 2, 3]])]))


@pytest.mark.slow
@pytest.mark.parametrize("file_format", FILE_FORMATS[1:3])
def test_damage_is_refused_in_silence(tmp_path, capfd, file_format):
    path = write_exodus(tmp_path, file_format=file_format)
    data = path.read_bytes()
    assert not accepted(path, truncations(data), open_exodus)
    assert len(accepted(path, corruptions(data), open_exodus)) < 150
    assert capfd.readouterr() == ("", "")
