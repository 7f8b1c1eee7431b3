"""Linear elastic solutions for 1 MPa of nominal stress."""

import numpy as np
from scipy import sparse

from fepost.specimens.solver.discrete import Discrete, factorised
from fepost_readers.source import Array

NEARLY_INCOMPRESSIBLE = 0.4999
_NORMAL = np.array([1.0, 1, 1, 0, 0, 0])


def solve_elastic(system: Discrete, case: str, poisson: float) -> dict[str, Array]:
    """``stress`` at the element nodes, and ``displacement`` for a modulus of 1."""
    free, tangent = system.free([case]), system.control(1.0, poisson).to_elastic.T
    strain, motion = system.strain[:, free], np.zeros(system.points.size)
    motion[free] = factorised(system.stiffness(strain, tangent)).solve(system.force(case)[free])
    stress = (strain @ motion[free]).reshape(-1, 6) @ tangent.T
    return {"stress": system.at_element_nodes(stress), "displacement": motion.reshape(-1, 3)}


def solve_incompressible(system: Discrete, case: str) -> dict[str, Array]:
    """With the pressure as a further unknown (Taylor and Hood), so that nothing locks."""
    if system.specimen.analysis == "plane-stress":
        return solve_elastic(system, case, NEARLY_INCOMPRESSIBLE)
    free, pressure = system.free([case]), system.pressure
    strain, weighted = system.strain[:, free], sparse.diags_array(system.weights) @ pressure
    shear = (np.eye(6) - np.outer(_NORMAL, _NORMAL) / 3) / (1 + NEARLY_INCOMPRESSIBLE)
    coupling = (strain[0::6] + strain[1::6] + strain[2::6]).T @ weighted
    softness = -3 * (1 - 2 * NEARLY_INCOMPRESSIBLE) * pressure.T @ weighted
    matrix = sparse.block_array(
        [[system.stiffness(strain, shear), coupling], [coupling.T, softness]]
    )
    force = np.append(system.force(case)[free], np.zeros(pressure.shape[1]))
    motion, mean = np.split(factorised(matrix).solve(force), [len(free)])
    stress = (strain @ motion).reshape(-1, 6) @ shear + np.outer(pressure @ mean, _NORMAL)
    return {"stress": system.at_element_nodes(stress)}
