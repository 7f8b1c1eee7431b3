"""Write cells.rmed with the MED library, through the package medcoupling."""

from pathlib import Path

import numpy as np

NAMES = ["SIXX", "SIYY", "SIZZ", "SIXY", "SIXZ", "SIYZ"]
SQUARE = [(0, 0, 0), (0, 1, 0), (1, 1, 0), (1, 0, 0)]  # clockwise, as MED has it
TRIANGLE = [SQUARE[0], SQUARE[1], SQUARE[3]]
CELLS = {
    "TETRA4": [*TRIANGLE, (0, 0, 1)],
    "PYRA5": [*SQUARE, (0.5, 0.5, 1)],
    "PENTA6": TRIANGLE + [(x, y, 1) for x, y, _ in TRIANGLE],
    "HEXA8": SQUARE + [(x, y, 1) for x, y, _ in SQUARE],
}


def stress(points, time):
    """Return a stress that is linear in space, in the order xx yy zz xy xz yz."""
    return time * (points @ np.arange(18.0).reshape(3, 6) ** 2 + np.arange(6))


def main():
    import medcoupling as mc

    solids = mc.MEDCouplingUMesh("part", 3)
    points = []
    solids.allocateCells()
    for index, (name, corners) in enumerate(CELLS.items()):
        nodes = [len(points) + each for each in range(len(corners))]
        solids.insertNextCell(getattr(mc, f"NORM_{name}"), nodes)
        points += [(x + 2.0 * index, y, z) for x, y, z in corners]
    solids.setCoords(mc.DataArrayDouble(np.array(points)))
    assert (solids.getMeasureField(False).getArray().toNumPyArray() > 0).all()
    solids.convertLinearCellsToQuadratic(0)
    solids.getCoords().setInfoOnComponents(["X [m]", "Y [m]", "Z [m]"])
    points = solids.getCoords().toNumPyArray().copy()
    mesh = mc.MEDFileUMesh()
    skin = solids[[3]].computeSkin()[[0]]
    skin.setName("part")
    mesh[0] = solids
    mesh[-1] = skin
    for level, name, members in [(0, "brick", [3]), (-1, "base", [0]), (1, "tip", [3])]:
        group = mc.DataArrayInt(members)
        group.setName(name)
        mesh.setGroupsAtLevel(level, [group])
    mesh.setRenumFieldArr(1, mc.DataArrayInt(list(range(101, 101 + len(points)))))
    path = str(Path(__file__).with_name("cells.rmed"))
    mesh.write(path, 2)

    def add_field(name, location, values, names, step, cells=None):
        field = mc.MEDCouplingFieldDouble(location)
        array = mc.DataArrayDouble(values.copy())
        array.setInfoOnComponents(names)
        field.setName(name)
        field.setTime(step / 2, step, step)
        field.setMesh(solids[cells] if cells else solids)
        field.setArray(array)
        entry = mc.MEDFileField1TS()
        if cells:
            profile = mc.DataArrayInt(cells)
            profile.setName("some")
            entry.setFieldProfile(field, mesh, 0, profile)
        else:
            entry.setFieldNoProfileSBT(field)
        entry.write(path, 0)

    names = [f"{name} [Pa]" for name in NAMES]
    for step in (1, 2):
        add_field("RESU____SIGM_NOEU", mc.ON_NODES, stress(points, step / 2), names, step)
    dofs = ["DX", "DY", "DZ", "DRX", "DRY", "DRZ"]
    add_field("RESU____DEPL", mc.ON_NODES, np.hstack([points, -points]), dofs, 2)
    nodes = [node for cell in (1, 2, 3) for node in solids.getNodeIdsOfCell(cell)]
    add_field("RESU____SIEF_ELNO", mc.ON_GAUSS_NE, stress(points[nodes], 1), names, 2, [1, 2, 3])


if __name__ == "__main__":
    main()
