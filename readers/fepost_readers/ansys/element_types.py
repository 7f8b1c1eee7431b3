"""ANSYS's element types: which of them are cells, of what layout and of what kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fepost_readers import source
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Kind

# The numbers of ANSYS's element library, such as 186 for SOLID186.
_SOLIDS = {
    "hexahedron": (5, 45, 64, 65, 185, 190, 225),
    "hexahedron20": (95, 186, 226),
    "tetra": (285,),
    "tetra10": (92, 98, 187, 227),
}
_PLANES = {"quad": (13, 42, 182, 222), "quad8": (82, 183, 223), "triangle6": (2,)}
_SHELLS = {"quad": (41, 43, 63, 143, 181), "quad8": (93, 281)}
_LINES = (1, 3, 4, 8, 10, 16, 18, 20, 23, 24, 44, 54, 59, 60, 180, 188, 189, 280, 288, 289, 290)
_AXISYMMETRIC_HARMONIC = (25, 61, 83)
_WITHOUT_STRESS = {
    "springs, masses and joints": (7, 11, 14, 21, 27, 37, 39, 40, 179, 184, 214, 250),
    "contact": (12, 52, *range(169, 179)),
    "loads and surface effects": (*range(151, 157), 159, 201, 251, 252),
    "gaskets and cohesive zones": (*range(192, 196), *range(202, 206)),
    "heat": (31, 32, 33, 34, 35, 55, 57, 70, 71, 77, 87, 90, 131, 132, 278, 279, 291, 292, 293),
    "fluids": (29, 30, 38, 116, 129, 130, 136, 138, 139, 218, 220, 221, 241, 242, 243, 244),
    "circuits, far fields and meshing aids": (0, 94, 110, 111, 124, 125, 126, 200, 257),
}

# The KEYOPT, and its value, that selects uniform reduced integration in a linear element.
_REDUCED_INTEGRATION = {45: (2, 1), 182: (1, 1), 185: (2, 1)}
_CONSTANT_STRAIN_CELLS = ("triangle", "tetra", "wedge")  # a wedge is so in each cross-section
_NAME_PREFIXES = {"solid": "SOLID", "shell": "SHELL", "line": "LINE"}

# The behaviour of a plane element, by its KEYOPT(3). PLANE13 numbers the choices differently.
_PLANE_KINDS: dict[int, Kind] = {
    0: "plane-stress",
    1: "axisymmetric",
    2: "plane-strain",
    3: "plane-stress",  # with a thickness
    5: "plane-strain",  # generalised
    6: "axisymmetric",  # with torsion
}
_PLANE13_KINDS: dict[int, Kind] = {0: "plane-strain", 1: "axisymmetric", 2: "plane-stress"}


@dataclass(frozen=True)
class ElementType:
    """An element of ANSYS's library, as its KEYOPTs configure it.

    Attributes
    ----------
    number
        The number in its name, such as 186 for SOLID186.
    role
        Only a `cell` joins the mesh. Elements that are `harmonic` (axisymmetric-harmonic) or
        `unknown` are left out although they may hold stress.
    layout
        The cell type of the element when it is not degenerate. ANSYS orders its nodes as we do.
    kind
        How the element behaves.
    is_reduced
        Whether it is a linear solid or plane element with one integration point.
    """

    number: int
    role: Literal["cell", "no stress", "harmonic", "unknown"]
    layout: str = ""
    kind: Kind = "solid"
    is_reduced: bool = False

    def describe(self, cell_type: str) -> source.ElementType:
        """Return the type of those elements that are cells of this type, degenerate or not."""
        prefix = "SOLSH" if self.number == 190 else _NAME_PREFIXES.get(self.kind, "PLANE")
        has_section_points = prefix in ("SOLSH", "SHELL", "LINE")
        is_constant = cell_type in _CONSTANT_STRAIN_CELLS and not CELL_TYPES[self.layout].quadratic
        has_one_point = (self.is_reduced or is_constant) and not has_section_points
        return source.ElementType(f"{prefix}{self.number}", has_one_point)


def _look_up(table: dict[str, tuple[int, ...]], number: int) -> str:
    """Return the key under which a table lists an element number, or an empty string."""
    return next((key for key, numbers in table.items() if number in numbers), "")


def element_type(number: int, keyopts: Sequence[int]) -> ElementType:
    """Classify an element type. `keyopts` begins with KEYOPT(1), and missing ones count as 0."""
    keyopt_1, keyopt_2, keyopt_3 = (*keyopts, 0, 0, 0)[:3]
    is_reduced = _REDUCED_INTEGRATION.get(number) in ((1, keyopt_1), (2, keyopt_2))
    if layout := _look_up(_SOLIDS, number):
        return ElementType(number, "cell", layout, "solid", is_reduced)
    if layout := _look_up(_SHELLS, number):
        return ElementType(number, "cell", layout, "shell")
    if number in _LINES:
        return ElementType(number, "cell", "line", "line")
    layout = _look_up(_PLANES, number)
    kind = (_PLANE13_KINDS if number == 13 else _PLANE_KINDS).get(keyopt_3)
    if layout and kind:
        if number == 183 and keyopt_1 == 1:
            layout = "triangle6"
        return ElementType(number, "cell", layout, kind, is_reduced)
    if _look_up(_WITHOUT_STRESS, number):
        return ElementType(number, "no stress")
    return ElementType(number, "harmonic" if number in _AXISYMMETRIC_HARMONIC else "unknown")
