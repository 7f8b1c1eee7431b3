"""Whether a volume or a path suits the shape of the part. Each check returns its doubts."""

import numpy as np

from fepost.averaging.methods import AlongNormal, ControlVolume, Method
from fepost.averaging.stress_field import StressField
from fepost.averaging.surface_points import SurfacePoints

_SHARPER = 0.7  # of the given root radius


def wrong_root_radius(
    stress_field: StressField, root: SurfacePoints, volume: ControlVolume
) -> list[str]:
    """By the largest circle that touches the one anchor ``root`` and holds no surface node."""
    chords = stress_field.continuum.points[stress_field.surface.is_free] - root.position
    squares, rises = (chords**2).sum(axis=1), chords @ root.outward[0]
    counts = (rises > 0) & (squares > (0.3 * volume.root_radius) ** 2)
    fit = (squares[counts] / (2 * rises[counts])).min(initial=np.inf)
    if not fit < _SHARPER * volume.root_radius:
        return []
    return [
        f"root_radius is {volume.root_radius:g} mm, but the notch at node"
        f" {stress_field.mesh.node_ids[root.node[0]]} has about {fit:.2g} mm. The volume is too wide."
    ]


def _is_one_depth(method: Method) -> bool:
    return isinstance(method, AlongNormal) and method.depths[0] == method.depths[1]


def least_wall(method: Method) -> float:
    """In mm. In a wall this thin, the method halves a bending stress."""
    return (4 if _is_one_depth(method) else 2) * method.reach


def thin_wall(
    stress_field: StressField, surface_points: SurfacePoints, method: Method
) -> list[str]:
    """Beyond the middle of a wall, a mean cancels bending. ``anchors`` fail without averaging."""
    surface_points = surface_points[np.flatnonzero(~np.isnan(surface_points.outward[:, 0]))]
    if len(surface_points) == 0:
        return []
    walls = stress_field.below(
        surface_points, np.full((len(surface_points), 1), least_wall(method))
    )[1]
    if np.isinf(walls).all():
        return []
    first = int(np.isfinite(walls).argmax())
    mark = "a quarter" if _is_one_depth(method) else "the middle"
    return [
        f"the averaging reaches {method.reach:g} mm, past {mark} of the {walls[first]:.3g} mm"
        f" wall under node {stress_field.mesh.node_ids[surface_points.node[first]]}, which fails without it."
        " Such a mean cancels bending."
    ]
