"""Linear elastic solutions for 1 MPa of nominal stress, and a Young's modulus of 1 MPa."""

import numpy as np
from scipy import sparse

from fepost.specimens.solver.discrete import DiscreteSystem, factorise
from fepost_readers.source import Array

_IDENTITY = np.array([1.0, 1, 1, 0, 0, 0])  # the unit tensor


def solve_elastic(system: DiscreteSystem, case: str, poisson: float) -> dict[str, Array]:
    """Return the `stress` (element nodes, 6) and the `displacement` (nodes, 3) of a case."""
    free = system.free_unknowns([case])
    elasticity = system.control(1.0, poisson).to_elastic
    strain_matrix = system.strain_matrix[:, free]
    stiffness = system.stiffness(strain_matrix, elasticity.T)
    displacement = np.zeros(system.points.size)
    displacement[free] = factorise(stiffness).solve(system.force(case)[free])
    stress = (strain_matrix @ displacement[free]).reshape(-1, 6) @ elasticity
    return {"stress": system.at_element_nodes(stress), "displacement": displacement.reshape(-1, 3)}


def solve_incompressible(system: DiscreteSystem, case: str, poisson: float) -> dict[str, Array]:
    """Return the `stress` (element nodes, 6) of a case, for a Poisson's ratio close to 0.5.

    The hydrostatic stress is a further unknown, as in the element of Taylor and Hood, so that the
    elements do not lock. In plane stress they do not lock anyway.
    """
    if system.specimen.analysis == "plane-stress":
        return solve_elastic(system, case, poisson)
    free = system.free_unknowns([case])
    strain_matrix = system.strain_matrix[:, free]
    volumetric_strain = strain_matrix[0::6] + strain_matrix[1::6] + strain_matrix[2::6]
    interpolation = system.linear_interpolation
    weighted = sparse.diags_array(system.weights) @ interpolation
    deviatoric = (np.eye(6) - np.outer(_IDENTITY, _IDENTITY) / 3) / (1 + poisson)

    stiffness = system.stiffness(strain_matrix, deviatoric)
    coupling = volumetric_strain.T @ weighted
    compressibility = -3 * (1 - 2 * poisson) * interpolation.T @ weighted
    matrix = sparse.block_array([[stiffness, coupling], [coupling.T, compressibility]])
    force = np.append(system.force(case)[free], np.zeros(interpolation.shape[1]))
    displacement, hydrostatic = np.split(factorise(matrix).solve(force), [len(free)])
    stress = (strain_matrix @ displacement).reshape(-1, 6) @ deviatoric
    stress += np.outer(interpolation @ hydrostatic, _IDENTITY)
    return {"stress": system.at_element_nodes(stress)}
