"""Draw the parts and meshes of the study from a seed, and solve them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from mesh_study.meshing import Meshing, mesh_part
from mesh_study.parts import Part
from mesh_study.shapes import Shape
from mesh_study.solving import deck_lines, solve

# What the user has kept of a solve: the .frd with its deck, without it, and without displacements
# too; the .dat with its deck; or a .vtu made from the .frd.
FILES = ("deck", "no deck", "stress only", "listing", "vtu")

_PLANE_PREFIXES = {"plane-stress": "CPS", "plane-strain": "CPE", "axisymmetric": "CAX"}


@dataclass(frozen=True)
class SolvedModel:
    """One mesh of a part, beside the converged solution."""

    part: Part
    meshing: Meshing
    files: str  # one of FILES
    names_symmetry: bool  # the job lists the planes of symmetry
    result: Path
    converged: Path


def _element_types(part: Part) -> tuple[list[str], list[str]]:
    """Return the linear and the quadratic types that suit a part."""
    if part.body == "shell":
        return ["S3", "S4", "S4R"], ["S6", "S8", "S8R"]
    if prefix := _PLANE_PREFIXES.get(part.body):
        return [prefix + n for n in ("3", "4", "4R")], [prefix + n for n in ("6", "8", "8R")]
    if part.cutter:
        return ["C3D4"], ["C3D10"]
    linear = ["C3D4", "C3D6", "C3D8", "C3D8I", "C3D8R"]
    return linear, ["C3D10", "C3D10", "C3D15", "C3D20", "C3D20R"]


def _log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _random_meshing(random: Generator, part: Part, is_quadratic: bool) -> Meshing:
    element = str(random.choice(_element_types(part)[is_quadratic]))
    finest = 0.1
    if element.startswith("C3D"):
        finest = 0.35 if part.distance == "0" else 0.15  # a plain part is that fine throughout
    size = _log_uniform(random, finest, 2.0)
    layers = np.ceil(part.thickness / (size * part.detail))
    if part.body == "revolved":
        layers = random.integers(3, 9)
    return Meshing(
        element,
        size,
        growth=_log_uniform(random, 0.2, 1.5),
        largest=random.uniform(0.4, 1),
        layers=int(min(layers, 8)),
        is_mapped=random.random() < 0.4,
        aspect=_log_uniform(random, 0.3, 4.0),
        has_straight_edges=is_quadratic and random.random() < 0.1,
    )


def converged_meshing(part: Part) -> Meshing:
    """Return a mesh whose peak stress is within about 1 % of the exact one."""
    if part.cutter:
        return Meshing("C3D10", 0.11, 0.35, 0.6, 1)
    if part.body in ("extruded", "revolved"):
        return Meshing("C3D20R", 0.25 if part.distance == "0" else 0.07, 0.35, 0.5, 6)
    element = _element_types(part)[1][2 if part.body == "shell" else 0]
    return Meshing(element, 0.15 if part.distance == "0" else 0.04, 0.2, 0.3, 1)


def solve_part(part: Part, meshing: Meshing, cache: Path, prints: bool = False) -> Path | None:
    """Return the .frd file, or None if the mesh is not usable."""
    mesh = mesh_part(part, meshing)
    if mesh is None:
        return None
    return solve("\n".join(deck_lines(part, meshing.element, mesh, prints)) + "\n", cache)


def _solve_converged(part: Part, cache: Path) -> Path:
    meshing = converged_meshing(part)
    for _ in range(20):
        if result := solve_part(part, meshing, cache):
            return result
        meshing = replace(meshing, size=0.97 * meshing.size, largest=0.97 * meshing.largest)
    raise RuntimeError(f"gmsh finds no usable fine mesh of the {part.shape}.")


def solved_models(
    seed: int, shapes: list[Shape], meshes: int, cache: Path
) -> Iterator[SolvedModel]:
    """Yield so many meshes of each shape. Three in five have quadratic elements."""
    for draw_part, body in shapes:
        random = np.random.default_rng([seed, *f"{draw_part.__name__} {body}".encode()])
        part = draw_part(random, body)
        converged = _solve_converged(part, cache)
        for number in range(meshes):
            files = str(random.choice(FILES))
            result = None
            while result is None:
                meshing = _random_meshing(random, part, is_quadratic=number % 5 in (0, 2, 4))
                result = solve_part(part, meshing, cache, prints=files == "listing")
            yield SolvedModel(part, meshing, files, random.random() < 0.5, result, converged)
