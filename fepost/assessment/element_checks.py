"""Check for walls of one-point elements, whose stress lacks the bending altogether.

The error estimate cannot see such a wall, because its stress looks uniform and may be near zero.
Its displacements still tell whether it bends.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fepost.assessment.element_behaviour import cell_behaviour
from fepost.assessment.mesh_error import node_severity, stress_states
from fepost.assessment.result_map import ResultMap
from fepost.assessment.stress_states import MEAN_SHARE, StressStates
from fepost.core.diagnostics import Diagnostic, doubt, passed
from fepost.core.tensors import voigt_to_matrix, von_mises
from fepost.loads.skin_stress import SkinStress
from fepost.loads.superposition import Loads
from fepost.model.boundary_faces import PLANE_KINDS
from fepost.model.surface import unit_vectors
from fepost_readers.cells import CELL_TYPES
from fepost_readers.source import Array, CellBlock

# For each direction of a cell, the corners of one face and those opposite, in the same order.
_OPPOSITE_FACES = {
    2: np.array([[[0, 3], [1, 2]], [[0, 1], [3, 2]]]),
    3: np.array(
        [[[0, 3, 7, 4], [1, 2, 6, 5]], [[0, 1, 5, 4], [3, 2, 6, 7]], [[0, 1, 2, 3], [4, 5, 6, 7]]]
    ),
}
_TANGENTS = {2: np.array([[-1.0, 1.0]]), 4: np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]]) / 2}
_MOST_CELLS = 20_000  # of each direction. More are sampled
_EQUAL_STRESS = 1e-4
_ROUNDING = 2e-5  # of a displacement in a text file, with room for its sums
_STIFFEST_METAL = 210_000.0  # MPa, if nothing tells Young's modulus
_PLANE_HOURGLASS = 1000.0  # how much CalculiX's hourglass control can stiffen a thin plane element
_MOST_NAMES = 4


class Wall(NamedTuple):
    """Cells that reach through a whole wall, in one of their directions."""

    block: CellBlock
    cells: Array
    faces: Array  # (cells, 2, corners of a face): the nodes on the two sides


def _one_point_walls(result_map: ResultMap) -> Iterator[Wall]:
    """Yield the assessed cells that may have one point, and share no node with a further layer."""
    mesh = result_map.mesh
    model = result_map.assessment.loads.model
    suspects = [cell_behaviour(model, block, slice(None)).has_one_point for block in mesh.blocks]
    if not any(mask.any() for mask in suspects):
        return
    # Two nodes belong to the same cells if random codes of their cells have the same sum.
    random = np.random.default_rng(0)
    codes = np.zeros(len(mesh.points))
    for block in mesh.blocks:
        weights = random.integers(1 << 40, size=len(block.nodes)).astype(float)
        for column in block.nodes.T if block.kind != "line" else ():
            codes += np.bincount(column, weights, len(codes))
    is_assessed = np.zeros(len(codes), dtype=bool)
    is_assessed[result_map.targets.node] = True
    for block, mask in zip(mesh.blocks, suspects, strict=True):
        if not mask.any():
            continue
        cells = np.flatnonzero(mask & is_assessed[block.nodes].any(axis=1))
        directions = _OPPOSITE_FACES[CELL_TYPES[block.type].dimension]
        for columns in directions[:2] if block.expanded_from in PLANE_KINDS else directions:
            faces = block.nodes[cells[:, None, None], columns]
            rows = np.flatnonzero((codes[faces[:, 0]] == codes[faces[:, 1]]).mean(axis=1) >= 0.5)
            rows = rows[:: 1 + len(rows) // _MOST_CELLS]
            if len(rows):
                yield Wall(block, cells[rows], faces[rows])


def _without_shown_bending(wall: Wall, states: StressStates) -> Wall:
    """Leave out the cells of unknown type whose stress differs between the two sides."""
    front, back = np.moveaxis(states.at(wall.faces), 1, 0)
    difference = np.abs(front - back).max(axis=(2, 3))
    is_equal = difference <= _EQUAL_STRESS * np.abs(front).max(axis=(2, 3))
    is_known = cell_behaviour(states.model, wall.block, wall.cells).is_known
    is_blind = is_known | (is_equal.mean(axis=1) >= 0.5)
    return Wall(wall.block, wall.cells[is_blind], wall.faces[is_blind])


def _has_transverse_shear(wall: Wall, states: StressStates) -> bool:
    """Whether a shear force crosses the wall, which then bends even if its stress is uniform."""
    ends = wall.faces[:, :, 0]
    across = unit_vectors(np.diff(states.model.points[ends], axis=1))
    stress = voigt_to_matrix(np.nan_to_num(states.at(ends[:, 0])))
    shear = np.cross(np.vecdot(stress, across[:, None]), across)
    return bool(np.abs(shear).max() > _EQUAL_STRESS * np.abs(stress).max())


def _bending_strain(positions: Array, displacement: Array) -> Array:
    """Return half the difference in strain between the two faces of cells, beyond rounding.

    Both arguments have the shape (cells, 2, corners of a face, 3).
    """
    operator = _TANGENTS[positions.shape[2]]
    tangents = operator @ positions
    lengths = np.linalg.norm(tangents, axis=3, keepdims=True) + 1e-100
    slopes = operator @ displacement / lengths
    linear = tangents / lengths @ slopes.swapaxes(2, 3)
    linear = (linear + linear.swapaxes(2, 3)) / 2
    green = linear + slopes @ slopes.swapaxes(2, 3) / 2  # the right measure if rotations are large
    differences = [np.abs(each[:, 0] - each[:, 1]).max(axis=(1, 2)) for each in (linear, green)]
    rounding = _ROUNDING * np.abs(displacement).max(axis=(1, 2, 3)) / lengths.min(axis=(1, 2, 3))
    return np.asarray(np.maximum(np.minimum(*differences) - rounding, 0.0) / 2)


def _hourglass_factor(wall: Wall, positions: Array) -> Array | float:
    """Return a bound on how much less a wall bends under hourglass control than it should."""
    if wall.block.kind != "solid" or wall.block.expanded_from in PLANE_KINDS:
        return _PLANE_HOURGLASS
    length = np.linalg.norm(positions[:, 0, 2] - positions[:, 0, 0], axis=1)
    thickness = np.linalg.norm(positions[:, 1, 0] - positions[:, 0, 0], axis=1)
    return np.asarray(2 + 0.02 * (length / (thickness + 1e-30)) ** 4)


def _case_weights(loads: Loads) -> Array:
    amplitudes, means = loads.waveform.amplitudes_and_means()
    return np.asarray(amplitudes + MEAN_SHARE * np.abs(means))


def _hidden_stress(result_map: ResultMap, walls: list[Wall]) -> list[Array]:
    """Return a bound on the bending stress that each cell of each wall does not show, in MPa."""
    loads = result_map.assessment.stress_field.loads
    moduli = [each.young for each in result_map.mesh.materials if each.young]
    young = result_map.assessment.material.young or _STIFFEST_METAL
    if moduli:
        young = max(moduli) * loads.model.units.megapascals
    positions = [result_map.mesh.points[wall.faces] for wall in walls]
    strains = [np.zeros(len(wall.cells)) for wall in walls]
    for case, weight in zip(loads.waveform.cases, _case_weights(loads), strict=True):
        displacement = case.model.displacement(case.frame)[loads.models.node_rows(case.model)]
        for wall, places, strain in zip(walls, positions, strains, strict=True):
            strain += weight * _bending_strain(places, displacement[wall.faces])
    return [
        np.where(np.isnan(strain), np.inf, young * strain * _hourglass_factor(wall, places))
        for wall, places, strain in zip(walls, positions, strains, strict=True)
    ]


def _strength(result_map: ResultMap, severity: Array) -> float:
    """Return the stress that has a severity of 1, as the most severe node suggests, in MPa."""
    loads = result_map.assessment.stress_field.loads
    node = severity.argmax()
    stress = np.nan_to_num(loads.unit_stresses.take(np.array([node])))[:, 0]
    return float(_case_weights(loads) @ von_mises(stress) / (severity[node] + 1e-100))


def _has_displacements(loads: Loads) -> bool:
    fields = (case.model.fields(case.frame).get("displacement") for case in loads.waveform.cases)
    return all(field and field.location == "node" for field in fields)


def _wall_in_words(result_map: ResultMap, wall: Wall, row: int) -> str:
    cell = wall.cells[row]
    place = f"the wall at element {wall.block.ids[cell]} is one"
    if wall.block.element_type is None or wall.block.element_type[cell] < 0:
        return f"{place} element thick and has the same stress on both sides"
    name = result_map.mesh.element_types[wall.block.element_type[cell]].name
    return f"{place} {name} element thick, which has a single stress for both sides"


def _describe_elements(result_map: ResultMap) -> str:
    mesh = result_map.mesh
    names = sorted({each.name for each in mesh.element_types})
    if 0 < len(names) <= _MOST_NAMES:
        return f"the elements are {', '.join(names)}"
    if all(CELL_TYPES[block.type].quadratic for block in mesh.blocks if block.kind != "line"):
        return "the elements are quadratic"
    if names:
        return "some elements are linear"
    return "the files name no element types, so the linear ones are taken at their worst"


def _hidden_bending(result_map: ResultMap) -> Diagnostic | None:
    """Return a doubt about the wall that may hide the most stress, if that could matter."""
    walls = list(_one_point_walls(result_map))
    if not walls:
        return None
    severity = node_severity(result_map)
    sample = np.unique([wall.faces[0, 0, 0] for wall in walls] + [severity.argmax()])
    states, _ = stress_states(result_map, sample)
    loads = result_map.assessment.stress_field.loads
    if not any(isinstance(each, SkinStress) for each in loads.corrections):
        # The skin's stress differs between the sides of any wall that bends.
        walls = [_without_shown_bending(wall, states) for wall in walls]
    walls = [wall for wall in walls if len(wall.cells)]
    if not walls:
        return None
    if not _has_displacements(loads):
        is_one_cell = sum(len(block.ids) for block in result_map.mesh.blocks) == 1
        is_sheared = any(_has_transverse_shear(wall, states) for wall in walls)
        if is_one_cell or (states.is_exact() and not is_sheared):
            return None
        return doubt(
            "elements.thin-wall",
            f"{_wall_in_words(result_map, walls[0], 0)}, and the file has no displacements.",
            "Write the displacements too and keep the deck beside the result, or solve with"
            " quadratic elements.",
        )
    strength = _strength(result_map, severity)
    excess = [
        np.where(hidden > 0, hidden - strength * (1 - severity[wall.faces].max(axis=(1, 2))), 0.0)
        for wall, hidden in zip(walls, _hidden_stress(result_map, walls), strict=True)
    ]
    worst = int(np.argmax([each.max() for each in excess]))
    if excess[worst].max() <= 0:
        return None
    return doubt(
        "elements.thin-wall",
        f"{_wall_in_words(result_map, walls[worst], int(excess[worst].argmax()))}, but it bends.",
        "Solve with quadratic or incompatible-mode elements, such as C3D20R, S8R or C3D8I.",
    )


def check_elements(result_map: ResultMap) -> Iterator[Diagnostic]:
    """Doubt a result with a wall of one-point elements that bends, or may do so."""
    message = f"{_describe_elements(result_map)}, and no wall hides a bending stress that matters."
    yield _hidden_bending(result_map) or passed("elements", message)
