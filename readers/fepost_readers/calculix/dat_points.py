"""The integration points of CalculiX, which solves plane elements and shells as solids."""

from functools import cache

import numpy as np

from fepost_readers.calculix.expansion import EXPANDED_TYPES
from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.listing.integration_points import IntegrationScheme
from fepost_readers.integration import extrapolation_matrix, natural_points
from fepost_readers.source import Kind


def solved_type(cell_type: str) -> str:
    """Return the type of solid over which CalculiX integrates a cell."""
    return EXPANDED_TYPES.get(cell_type, cell_type)


@cache
def integration_scheme(cell_type: str, kind: Kind, count: int) -> IntegrationScheme | None:
    """Return the scheme of a cell with `count` points, or None if it is unknown.

    A shell's values are extrapolated through the thickness to its faces. Those of a plane element
    are averaged over the thickness.
    """
    natural = natural_points(solved_type(cell_type), count)
    if natural is None:
        return None
    if CELL_TYPES[cell_type].dimension == 3:
        top = bottom = extrapolation_matrix(cell_type, count)
    else:
        heights, gauss_weights = np.polynomial.legendre.leggauss(len(np.unique(natural[:, 2])))
        in_plane = extrapolation_matrix(cell_type, count // len(heights))
        if kind == "shell":
            to_faces = np.vander([1.0, -1.0], len(heights)) @ np.linalg.inv(np.vander(heights))
            top, bottom = (np.kron(to_face, in_plane) for to_face in to_faces)
        else:
            top = bottom = np.kron(gauss_weights / 2, in_plane)
    return IntegrationScheme(np.arange(1, count + 1), natural, top, bottom)
